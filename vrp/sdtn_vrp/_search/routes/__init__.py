"""Holds the routes, their network, and the journal that undoes changes to them. May use basics and instance."""
