"""Reads and writes files, JSON and traces. May import the core and Network."""
