"""Checks what a route must obey, and works out what it costs. May use routes, and whatever routes may use."""
