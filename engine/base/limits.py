"""Limits on input: far above real use, and low enough that a runaway netlist is refused at once."""

MAX_FILE_BYTES = 1 << 21  # of a netlist and its includes together
MAX_FILES = 100  # the netlist, its includes and its plugins
MAX_NESTING = 32  # of lists and mappings, of subsystems, of includes, and of brackets in arithmetic
MAX_VALUES = 50_000  # once aliases and subsystems are expanded; long text counts as several
MAX_LIST_FROM_FILE = 1 << 22  # numbers, such as taps
MAX_BLOCKS = 10_000  # once subsystems are expanded
MAX_NAME_LENGTH = 100
MAX_EXPRESSION_LENGTH = 1000  # characters
MAX_REFERENCE_DEPTH = 64  # parameters defined through one another
MAX_SWEEP_POINTS = 50_000
MAX_BUFFER_BYTES = 1 << 29  # of the signals between blocks, for one worker
MAX_PROBE_BYTES = 1 << 28  # of the samples that one recording keeps
MAX_RECORDING_BYTES = 1 << 30  # of a data file, once unpacked
MAX_RECORDED_NUMBERS = 1 << 27  # in all its columns, and once resampled: 1 GiB in double precision
MAX_RECORDED_COLUMNS = 256
