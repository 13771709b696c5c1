"""Growable buffers and an arena. This is the only file that calls the allocator.

A `cell` is the address of a typed pointer to an array, and `width` is the size of one item in bytes. A call that fails
leaves the pointer and the array as they were.
"""

from libc.stdint cimport SIZE_MAX
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memset

from sdtn._core.memory cimport Arena

cdef extern from *:
    const bint SDTN_CHECKED  # setup.py makes this true for the checked build, which has assertions.

CHECKED = SDTN_CHECKED

# These are sizes in bytes for the arena.
cdef enum:
    ALIGNMENT = 16  # Block sizes are rounded up to a multiple of this. It is also the size of a chunk's header.
    SMALLEST_CHUNK = 4096
    LARGEST_SPARE = 1 << 24  # Chunks grow up to this size. Only a larger block gets a larger chunk.


cdef bint resize(void* cell, Py_ssize_t count, size_t width) noexcept nogil:
    """Reallocates the array at `cell` to hold `count` items. Returns False if there is no memory for that."""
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
    """Enlarges the array at `cell` to at least `need` items and at least twice its capacity, and updates `capacity`.

    Returns False if there is no memory for that.
    """
    cdef Py_ssize_t count = max(need, 2 * capacity[0], 16)
    if not resize(cell, count, width):
        return False
    capacity[0] = count
    return True


cdef void release(void* block) noexcept nogil:
    free(block)


cdef void* carve(Arena* arena, size_t size) noexcept nogil:
    """Returns a block of `size` bytes from the arena, or NULL if memory runs out.

    Blocks never move, and are freed only all together, by `clear_arena`.
    """
    cdef size_t length
    cdef char* block
    size = size if SDTN_CHECKED else (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    if size > arena.spare_bytes or arena.spare == NULL:
        length = max(size, min(arena.total, <size_t>LARGEST_SPARE), <size_t>SMALLEST_CHUNK)
        if SDTN_CHECKED:  # Each block gets a whole chunk, so that the sanitizer sees where the block ends.
            length = size
        block = <char*>malloc(ALIGNMENT + length)
        if block == NULL:
            return NULL
        (<void**>block)[0] = arena.chunks
        arena.chunks = block
        arena.spare = block + ALIGNMENT
        arena.spare_bytes = length
        arena.total += length
    block = arena.spare
    arena.spare += size
    arena.spare_bytes -= size
    return block


cdef void clear_arena(Arena* arena) noexcept nogil:
    """Frees all the arena's blocks, and leaves it empty and ready for use."""
    cdef void* chunk
    while arena.chunks != NULL:
        chunk = arena.chunks
        arena.chunks = (<void**>chunk)[0]
        free(chunk)
    memset(arena, 0, sizeof(Arena))
