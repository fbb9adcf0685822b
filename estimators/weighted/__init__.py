"""Importance sampling's sums and its checks, whatever draws the trials."""
