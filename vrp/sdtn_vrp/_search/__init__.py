"""SISR (Christiaens and Vanden Berghe, 2020) on the engine's public Cython interface."""
