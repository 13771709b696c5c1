"""Making problems and extracting networks. May import _timing and the search."""
