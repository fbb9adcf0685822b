"""Filters, the integrator and the sampler."""
