"""Reads the problems of VRPLIB and TSPLIB, and reads and writes the .sol files of their solutions."""
