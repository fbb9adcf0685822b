"""Reads recorded signals and lists of numbers from files.

`formats` picks a reader, which gives a `Table`.
`columns` finds the signal in it, and `recording` checks that and times it.
"""

from berflow.blocks.recordings.recording import RecordedSignal, read_numbers, read_recording
from berflow.blocks.recordings.sigmf import companion_files

__all__ = ["RecordedSignal", "companion_files", "read_numbers", "read_recording"]
