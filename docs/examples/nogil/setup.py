"""Builds the module against the installed sdtn: python setup.py build_ext --inplace"""

from Cython.Build import cythonize
from setuptools import setup

import sdtn

setup(py_modules=[], ext_modules=cythonize("relocate_nogil.pyx", include_path=[sdtn.get_include()], build_dir="build"))
