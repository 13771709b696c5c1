"""Holds the benchmarks, the instance generators and the profiler. The sdtn-bench command is their interface."""

from sdtn import __version__ as __version__
