"""Users' blocks in Cython: finds each per-sample function, writes a loop round it, compiles and caches the result."""
