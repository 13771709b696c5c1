# Only Cython code uses this module: see _memory.pxd.
