"""Builds the module against the installed sdtn: python setup.py build_ext --inplace"""

from setuptools import Extension, setup

import sdtn

setup(py_modules=[], ext_modules=[Extension("fitting", ["fitting.cpp"], include_dirs=[sdtn.get_include()])])
