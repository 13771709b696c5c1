"""The warm core: storage, trail, propagation, edits, questions and conflicts. Imports no other folder."""
