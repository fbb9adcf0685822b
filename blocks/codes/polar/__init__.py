"""Polar codes (Arıkan, 2009)."""
