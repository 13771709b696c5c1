"""Runs the compiled local search, once nogil/setup.py has built it."""

from nogil.relocate_nogil import Search
from toy import Routes

routes = Routes()
first = routes.objective()
Search().improve(routes)
print(f"distance {first} -> {routes.objective()}, feasible: {routes.net.solve()}")
