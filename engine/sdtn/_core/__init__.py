"""The core of the incremental engine: storage, trail, propagation, edits, questions and conflicts.

It imports no other folder.
"""
