"""The optional rules of a problem, each in a file or a folder of its own. May import the model and `_base`.

A rule's file or folder holds its data in ticks, what it declares to the search (see declaration.py), the reason that it
gives for a route that breaks it, and its notes for the report. If the rule adds to a leg or a route in a network, the
Cython for that is in the same folder, and `_builder` compiles it.
"""
