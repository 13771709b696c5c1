# Only Cython code uses this module: see _sweep.pxd.
