"""Holds the problem in C structures, with its travel and its neighbour lists. May use basics."""
