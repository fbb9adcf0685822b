"""Buffers and kernels at work on one thread."""
