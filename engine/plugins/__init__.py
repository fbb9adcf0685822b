"""Users' blocks, in Python and Cython."""
