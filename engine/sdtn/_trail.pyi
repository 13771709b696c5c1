# Only Cython code uses this module: see _trail.pxd.
