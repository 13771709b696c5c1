"""Implements `sdtn-bench profile` and `extract`, which replay a trace. May import _common and _peers.

A trace is a file of the calls that were made on a network, with their answers, as `Network.record` writes it.
"""
