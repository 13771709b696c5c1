"""VRPLIB and TSPLIB: problems, and the .sol files of their solutions."""
