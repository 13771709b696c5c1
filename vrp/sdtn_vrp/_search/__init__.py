"""SISR, and what drives it. May import the model and ticks, and reaches the engine through sdtn.native."""
