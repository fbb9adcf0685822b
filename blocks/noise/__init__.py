"""Additive noise and interference."""
