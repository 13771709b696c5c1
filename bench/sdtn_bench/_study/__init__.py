"""Implements `sdtn-bench study` and `sdtn-bench generate`. May import _common and _peers.

They repeat the experiments of the SDTP paper: Sartori, Smet and Vanden Berghe, Models and algorithms for simple
disjunctive temporal problems (2023).
"""
