"""The builder is the one place that states a route in a network: its points, legs, windows, pauses and prices.

The search, a `Plan`, locks, the reasons for unassigned visits and the output all call it. It is one compiled module,
which includes the Cython of the rules. May import `_base` and the rules.
"""
