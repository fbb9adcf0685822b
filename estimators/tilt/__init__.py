"""The tilt that is derived for noise which reaches the decider linearly."""
