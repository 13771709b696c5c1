"""Holds the search's small tools: random numbers, sorting, marks and a cache of routes. May use nothing else of the
search.
"""
