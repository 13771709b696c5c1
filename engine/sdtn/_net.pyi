# Only Cython code uses this module: see _net.pxd.
