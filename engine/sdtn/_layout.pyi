# Only Cython code uses this module: see _layout.pxd.
