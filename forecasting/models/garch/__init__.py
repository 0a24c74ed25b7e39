"""A seasonal ARMA mean, a variance equation and an innovation law, estimated jointly."""
