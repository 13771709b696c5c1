# Only Cython code uses this module: see ruin.pxd.
