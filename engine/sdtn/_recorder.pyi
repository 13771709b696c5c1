# Only Cython code uses this module: see _recorder.pxd.
