"""Takes groups of visits out of the routes, and finds where they can go. May use rules, and the folders that rules may
use.

Start at `place` in groups.pxi, which picks a method for each group. Most methods list candidate positions with
positions.pxi, and check the cheapest ones exactly with checks.pxi.
"""
