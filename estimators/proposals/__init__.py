"""Laws from which trials are drawn in place of the true one, and how they are fitted to failures."""
