"""The optional rules of a problem, each in a file or a folder of its own. May import the model and `_base`.

A rule's home has its data in ticks, what it declares to the search, its reason and its lines in the report. What it
adds to a leg or a route in a network is Cython in the same folder, which `_builder` compiles.
"""
