"""Serially concatenated pulse position modulation (Moision and Hamkins, 2005), as in CCSDS 142.0-B-1."""
