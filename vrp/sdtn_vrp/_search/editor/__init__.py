"""Holds the compiled side of a `Plan`. May use placing, and what that may."""
