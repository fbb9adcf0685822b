"""From simulated errors to a bit error rate with its interval."""
