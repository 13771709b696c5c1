"""Holds the part of the compiled core that stores penalties and finds the least cost of a network."""
