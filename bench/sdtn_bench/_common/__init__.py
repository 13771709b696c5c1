"""Holds what the commands share: tables, timing, memory, stored results and options. Imports no other folder."""
