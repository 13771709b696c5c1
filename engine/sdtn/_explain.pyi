# Only Cython code uses this module: see _explain.pxd.
