# Only Cython code uses this module: see recreate.pxd.
