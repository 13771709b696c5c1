# Only Cython code uses this module: see _propagate.pxd.
