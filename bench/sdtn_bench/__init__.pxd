# Lets Cython find this package's .pxd files.
