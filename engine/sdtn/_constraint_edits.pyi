# Only Cython code uses this module: see _constraint_edits.pxd.
