"""Prepares a day under way, which is a plan that is being driven, for planning anew. It also handles locks without
`now`.

A *fact* is a start that has really happened. A vehicle is *committed* to its locked stops, and to the deliveries of the
shipments that those pick up. `now` turns a solution and a time into a problem with locks, and `locks.ticks_of` turns
that into ticks. On the way, `driven` counts the driving since the last rest, `fallback` and `reloads` find feasible
routes for the committed stops, and `late` relaxes the bounds that the facts make impossible. Changes to the ticks are
collected in a `Revision`.
"""
