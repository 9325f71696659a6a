"""Loops over the papers' cases that more than one notebook needs. The mechanics is all elsewhere."""
