"""Files, JSON and traces. May import the core and Network."""
