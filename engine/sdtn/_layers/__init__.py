"""The richer classes: the model and its text, their solvers, and minimal networks. May import all but the command."""
