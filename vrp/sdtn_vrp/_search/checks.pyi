# Only Cython code uses this module: see checks.pxd.
