"""The two-stage stochastic program in Pyomo, in a reduced and an extensive formulation."""
