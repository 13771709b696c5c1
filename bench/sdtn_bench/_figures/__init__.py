"""Implements `sdtn-bench figures`, which runs a page's commands and writes their tables there. May import _common."""
