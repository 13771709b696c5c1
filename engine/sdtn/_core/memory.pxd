# An arena, for the many short lists of a graph.

cdef struct Arena:
    void* chunks  # each starts with a pointer to the one before
    char* spare
    size_t left  # bytes at `spare`
    size_t total
