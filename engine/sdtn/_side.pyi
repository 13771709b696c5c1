# Only Cython code uses this module: see _side.pxd.
