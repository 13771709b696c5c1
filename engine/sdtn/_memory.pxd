# All raw memory: growable buffers, and an arena for the many short lists of a graph.
# A `cell` is the address of a typed pointer. A call that fails leaves it as it was.

cdef struct Arena:
    void* chunks  # each starts with a pointer to the one before
    char* spare
    size_t left  # bytes at `spare`
    size_t total

cdef bint resize(void* cell, Py_ssize_t count, size_t width) noexcept nogil
cdef bint grow(void* cell, Py_ssize_t* capacity, Py_ssize_t need, size_t width) noexcept nogil
cdef void release(void* block) noexcept nogil

# Blocks never move, and are freed only all together.
cdef void* carve(Arena* arena, size_t size) noexcept nogil
cdef void clear_arena(Arena* arena) noexcept nogil


cdef inline bint reserve(void* cell, Py_ssize_t* capacity, Py_ssize_t need, size_t width) noexcept nogil:
    return need <= capacity[0] or grow(cell, capacity, need, width)
