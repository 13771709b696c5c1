"""Shows a solution to people, as a report, a table, a picture or a page. May import _timing."""
