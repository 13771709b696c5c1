"""Holds the version of sdtn, sdtn_vrp and sdtn_bench. The build reads it from this file."""

__version__ = "0.2.0"
