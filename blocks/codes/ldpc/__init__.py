"""Low-density parity-check codes (Gallager, 1962)."""
