"""The Python that runs a search in slices and turns its phases. May use the compiled module."""
