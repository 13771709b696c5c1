# Only Cython code uses this module: see _bulk.pxd.
