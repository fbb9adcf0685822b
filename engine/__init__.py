"""Netlists, planning, scheduling and noise. Nothing here knows a block by name."""
