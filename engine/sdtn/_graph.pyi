# Only Cython code uses this module: see _graph.pxd.
