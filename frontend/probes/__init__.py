"""Signals recorded on wires, and their pictures and files."""

from berflow.probes.recording import Probe, probe, record_probes
from berflow.waveforms.waveform import KINDS, check_kind

__all__ = ["KINDS", "Probe", "check_kind", "probe", "record_probes"]
