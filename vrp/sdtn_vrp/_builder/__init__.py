"""The one place that states a route in a network: its points, legs, windows, pauses and prices.

The search, a `Plan`, locks, reasons and the output all call it. It is one compiled module, with the Cython of the rules
in it. May import `_base` and the rules.
"""
