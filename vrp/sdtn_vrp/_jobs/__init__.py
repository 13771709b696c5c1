"""Several jobs that work on one search, in rounds. May import _timing and _search."""
