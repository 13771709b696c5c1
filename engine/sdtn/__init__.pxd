# Lets `from sdtn cimport native` find the package.
