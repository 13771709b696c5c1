# Only Cython code uses this module: see _point_edits.pxd.
