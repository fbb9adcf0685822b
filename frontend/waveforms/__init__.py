"""Recorded signals, and the eyes, histograms and spectra that are worked out from them."""
