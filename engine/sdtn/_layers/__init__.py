"""Holds `Model` and the problem classes that are richer than an SDTP. May import all but the command line.

Here are the constraint language and its text form, a solver for each class, minimal networks and dispatching. The
classes are described in docs/constraints.md.
"""
