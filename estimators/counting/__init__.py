"""Methods that count errors in unbiased noise."""
