"""Sweeps, searches, workers and result files."""
