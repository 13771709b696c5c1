"""sdtn-bench figures: runs the commands in a page, and writes their tables there. May import _common."""
