# Only Cython code uses this module: see _holder.pxd.
