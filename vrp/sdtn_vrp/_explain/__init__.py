"""Says why a visit is left out, or why a move is refused. May import _timing.

`reasons` is the entry point for visits. It asks `proofs` whether any solution could serve the visit, and otherwise asks
`obstacles` why the present routes have no room for it. `moves` is the entry point for the edits of a `Plan`.
"""
