"""Bits, arithmetic and the primitives from which other blocks are built."""
