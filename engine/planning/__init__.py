"""From a diagram to a schedule: each wire's kind, rate and latency, and the order of the kernels."""
