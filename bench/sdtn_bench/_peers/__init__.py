"""Other solvers, given the same problems."""
