"""Why a visit is left out, or a move is refused. May import _timing."""
