"""Our own figures, each benchmark with its command beside it. May import _common, _peers and _study."""
