# A maximum flow, by Dinic's algorithm. Node 0 is the source and node 1 the sink.

from libc.stdint cimport int64_t

from sdtn._core.types cimport Index

cdef enum:
    SOURCE = 0
    SINK = 1

cdef struct Pipe:  # pipes come in pairs: k ^ 1 is the way back
    int64_t room
    Index target
    Index next  # out of the same node

cdef struct Junction:
    Index first  # pipe
    Index untried  # the first pipe that this phase has not found blocked
    Index level  # after `maximize`, NONE unless the node is on the source's side of a minimum cut

cdef struct Flow:
    Junction* nodes
    Index size
    Pipe* pipes
    Py_ssize_t count
    Py_ssize_t capacity
    Index* path  # also the queue of the search for levels
