# Only Cython code uses this module: see place.pxd.
