# Only Cython code uses this module: see routes.pxd.
