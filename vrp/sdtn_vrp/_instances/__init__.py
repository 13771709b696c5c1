"""Making problems and extracting networks. May import the search."""
