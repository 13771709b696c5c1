# Only Cython code uses this module: see positions.pxd.
