"""The search for the best plan, by cutting planes and branching on the Pyomo program."""
