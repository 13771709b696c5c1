"""Generates routing problems, and extracts networks from a search. May import _timing and the search."""
