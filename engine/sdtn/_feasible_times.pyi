# Only Cython code uses this module: see _feasible_times.pxd.
