"""Photodiodes and photon counters."""
