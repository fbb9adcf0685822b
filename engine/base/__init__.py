"""Errors, limits and signals: what every other layer needs."""
