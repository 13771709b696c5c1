# Only Cython code uses this module: see _trace.pxd.
