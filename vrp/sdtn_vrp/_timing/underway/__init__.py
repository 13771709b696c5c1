"""A day under way: locked stops, what has started by now, and what the facts make late."""
