"""Growable buffers and an arena: the only file that calls the allocator."""

from libc.stdint cimport SIZE_MAX
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memset

from sdtn._core.memory cimport Arena

cdef extern from *:
    const bint SDTN_CHECKED  # set by setup.py

CHECKED = SDTN_CHECKED

cdef enum:
    ALIGNMENT = 16
    SMALLEST_CHUNK = 4096
    LARGEST_SPARE = 1 << 24


cdef bint resize(void* cell, Py_ssize_t count, size_t width) noexcept nogil:
    cdef void* block
    if count < 0 or <size_t>count > SIZE_MAX // 2 // width:
        return False
    memcpy(&block, cell, sizeof(void*))
    block = realloc(block, max(count, 1) * width)
    if block == NULL:
        return False
    memcpy(cell, &block, sizeof(void*))
    return True


cdef bint grow(void* cell, Py_ssize_t* capacity, Py_ssize_t need, size_t width) noexcept nogil:
    cdef Py_ssize_t count = max(need, 2 * capacity[0], 16)
    if not resize(cell, count, width):
        return False
    capacity[0] = count
    return True


cdef void release(void* block) noexcept nogil:
    free(block)


cdef void* carve(Arena* arena, size_t size) noexcept nogil:
    """Blocks never move, and are freed only all together."""
    cdef size_t length
    cdef char* block
    size = size if SDTN_CHECKED else (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    if size > arena.left or arena.spare == NULL:
        length = max(size, min(arena.total, <size_t>LARGEST_SPARE), <size_t>SMALLEST_CHUNK)
        if SDTN_CHECKED:  # a chunk of its own, so that the sanitizer sees where the block ends
            length = size
        block = <char*>malloc(ALIGNMENT + length)
        if block == NULL:
            return NULL
        (<void**>block)[0] = arena.chunks
        arena.chunks = block
        arena.spare = block + ALIGNMENT
        arena.left = length
        arena.total += length
    block = arena.spare
    arena.spare += size
    arena.left -= size
    return block


cdef void clear_arena(Arena* arena) noexcept nogil:
    cdef void* chunk
    while arena.chunks != NULL:
        chunk = arena.chunks
        arena.chunks = (<void**>chunk)[0]
        free(chunk)
    memset(arena, 0, sizeof(Arena))
