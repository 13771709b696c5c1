"""Holds the Python side of a `Plan`: its ids, its moves and its options.

May import _timing, _search, _explain and _replanning.
"""
