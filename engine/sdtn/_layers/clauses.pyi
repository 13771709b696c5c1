# Only Cython code uses this module: see clauses.pxd.
