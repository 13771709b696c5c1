# Lets the search's modules cimport each other.
