# Only Cython code uses this module: see exchange.pxd.
