"""Holds the SISR routing search, the editor behind a `Plan`, and the code that both use. May import _timing, and
reaches the engine through sdtn.native.
"""
