"""Penalties and the least cost, as part of the compiled core."""
