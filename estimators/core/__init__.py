"""What every method shares: its settings and its answer, its batches, and when to stop."""
