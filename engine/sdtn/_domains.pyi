# Only Cython code uses this module: see _domains.pxd.
