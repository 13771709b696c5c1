"""SISR, a Plan's editor, and what both stand on. May import _timing, and reaches the engine through sdtn.native."""
