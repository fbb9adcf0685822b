"""What short runs and walks through a schedule tell of its memory and timing."""
