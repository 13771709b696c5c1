"""Reads VROOM's problems, and reads and writes its answers, which is what VROOM calls its solutions."""
