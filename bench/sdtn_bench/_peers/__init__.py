"""Holds small adapters for the peers: other people's solvers that we compare with ours. Imports no other folder."""
