"""Lets several *jobs*, which are parallel workers, share one search in rounds. May import _timing and _search."""
