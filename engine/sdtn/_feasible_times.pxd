from sdtn._holder cimport Holder
from sdtn._types cimport Index

cdef list feasible_times(Holder network, Index point)
