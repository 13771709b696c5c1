# Only Cython code uses this module: see _method.pxd.
