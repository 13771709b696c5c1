# Only Cython code uses this module: see adopt.pxd.
