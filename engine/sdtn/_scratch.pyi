# Only Cython code uses this module: see _scratch.pxd.
