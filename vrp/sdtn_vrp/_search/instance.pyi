# Only Cython code uses this module: see instance.pxd.
