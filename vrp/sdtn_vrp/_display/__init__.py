"""A solution for people: the report, the table, the picture and the page. May import _timing."""
