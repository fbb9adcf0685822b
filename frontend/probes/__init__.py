"""Signals recorded on wires, and their pictures and files."""

from berflow.probes.recording import KINDS, Probe, check_kind, probe, record_probes

__all__ = ["KINDS", "Probe", "check_kind", "probe", "record_probes"]
