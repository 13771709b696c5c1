"""VROOM's problems and answers."""
