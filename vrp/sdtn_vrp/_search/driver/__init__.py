"""Holds the Python that runs a search in short slices and switches its phases. May use the compiled module."""
