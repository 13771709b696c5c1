"""Other people's solvers, behind small adapters. Imports no other folder."""
