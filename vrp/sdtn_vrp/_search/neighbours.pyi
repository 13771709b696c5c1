# Only Cython code uses this module: see neighbours.pxd.
