"""sdtn-bench profile: replays a trace under each solver. May import _common and _peers."""
