"""Distributions, closed forms and bounds."""
