"""Implements `sdtn-bench profile`, which replays a trace under each solver. May import _common and _peers.

A trace is a file of the calls that were made on a network, with their answers, as `Network.record` writes it.
"""
