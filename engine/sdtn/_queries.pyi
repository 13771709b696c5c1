# Only Cython code uses this module: see _queries.pxd.
