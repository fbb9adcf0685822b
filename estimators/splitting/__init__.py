"""Subset simulation (Au and Beck, 2001) over the engine's variates, for any diagram whose decider gives a margin.

A pilot finds the levels and step sizes. They then stay fixed, which makes every repeat exactly unbiased, and the
interval comes from the spread of independent repeats.
"""
