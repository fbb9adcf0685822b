"""Fibre links, simulated on periodic frames of the optical field."""
