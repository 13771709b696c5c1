"""sdtn-bench study and generate: the SDTP paper's experiments. May import _common and _peers."""
