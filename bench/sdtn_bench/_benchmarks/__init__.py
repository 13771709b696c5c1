"""Holds the benchmarks of docs/benchmarks.md, apart from the study. May import _common, _peers and _study.

Each `*_command.py` is a subcommand of sdtn-bench. A peer is someone else's solver that we compare with ours.
"""
