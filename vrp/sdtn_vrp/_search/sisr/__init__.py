"""Holds the search itself: ruin, recreate and accept. May use placing, and the folders that placing may use.

SISR is slack induction by string removals (Christiaens and Vanden Berghe, 2020). Its main loop is in search.pxi.
"""
