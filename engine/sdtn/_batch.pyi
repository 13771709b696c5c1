# Only Cython code uses this module: see _batch.pxd.
