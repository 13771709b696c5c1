# Only Cython code uses this module: see _dijkstra.pxd.
