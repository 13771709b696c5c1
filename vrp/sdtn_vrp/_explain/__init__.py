"""Solutions for people: reasons, the report and the plot. May import _timing."""
