"""The compiled core: kernels, the scheduler that calls them, and the streams of variates."""
