"""Memory, random numbers, sorting and marks. May use nothing else of the search."""
