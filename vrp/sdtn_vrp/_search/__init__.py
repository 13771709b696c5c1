"""SISR, and what drives it. May import _timing, and reaches the engine through sdtn.native."""
