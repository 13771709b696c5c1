"""Lets several jobs work on one search, in rounds. May import _timing and _search."""
