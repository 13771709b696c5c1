# An arena allocates the many short lists of a graph from a few large chunks, and frees them all together.

cdef struct Arena:
    void* chunks  # This points to the newest chunk. Each chunk starts with a pointer to the one before it.
    char* spare  # This is the start of the unused part of the newest chunk.
    size_t spare_bytes  # This is the number of bytes that are free at `spare`.
    size_t total  # This is the number of usable bytes in all chunks together.
