"""The laser, and the path of its light through free space."""
