"""Mappers, deciders and detectors for PPM, PAM, PSK, QAM and DPSK."""
