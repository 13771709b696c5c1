# Only Cython code uses this module: see _flow.pxd.
