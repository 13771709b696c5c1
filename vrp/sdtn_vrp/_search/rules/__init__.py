"""What a route must obey, and what it costs. May use routes, and what that may."""
