"""Bit error rates of communication links, from block diagrams."""
