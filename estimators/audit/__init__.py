"""The one audit: an independent search for failures, and what those that a method cannot reach are worth."""
