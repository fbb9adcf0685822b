"""Netlists that pass each limit, by name: the text, or that of each file, and the words that the refusal holds."""

from berflow.blocks import library
from berflow.engine.base import limits
from berflow.engine.experiment import Experiment
from berflow.engine.netlist import load_netlist
from berflow.engine.planning.plan import Plan
from support.netlist_blocks import LIBRARY, write

BLOCK = "blocks: {a: {type: box}}\n"


def _lines(template, count):
    return "".join(template.replace("#", str(n)).replace("@", str(n + 1)) + "\n" for n in range(count))


def _subsystems(blocks, levels):
    return f"blocks: {{a: {{type: s{levels}}}}}\nsubsystems:\n  s0: {{}}\n" + _lines(
        f"  s@: {{blocks: {blocks}}}", levels
    )


def _link(*blocks):
    named = {"bits": "bit_source", **{f"b{n}": block for n, block in enumerate(blocks)}, "errors": "error_counter"}
    declared = "".join(f"  {name}: {{type: {block}}}\n" for name, block in named.items())
    return f"blocks:\n{declared}connections: [{' -> '.join(named)}, bits -> errors.sent]"


def _wide_link(times):
    wide = f"repeat, times: {times}", "nrz_mapper, samples_per_bit: 2^20"
    return _link(*wide, "integrator, length: 2^20", "integrator", "slicer")


def _including(count):
    return "include:\n" + _lines("- f#.yaml", count)


_LONG_LIST = "[" + "1, " * 1000 + "1]"

OVERSIZED = {
    "file size": (BLOCK + "#" * limits.MAX_FILE_BYTES, "2 MiB"),
    "size with includes": (
        {"link": BLOCK + _including(2), **dict.fromkeys(("f0", "f1"), "#" * (limits.MAX_FILE_BYTES // 2))},
        "2 MiB",
    ),
    "files": (BLOCK + _including(limits.MAX_FILES + 1), "100 files"),
    "files that are read": (
        {"link": BLOCK + _including(limits.MAX_FILES), **{f"f{n}": "" for n in range(limits.MAX_FILES)}},
        "100 files",
    ),
    "include depth": (
        {"link": BLOCK + _including(1), **{f"f{n}": f"include: f{n + 1}.yaml" for n in range(50)}},
        "includes are nested deeper",
    ),
    "name": (f"blocks: {{{'a' * (limits.MAX_NAME_LENGTH + 1)}: {{type: box}}}}", "100 characters"),
    "nesting": ("blocks: " + "[" * 1_000_000, "nested deeper"),
    "nesting by aliases": ("k0: &a0 1\n" + _lines("k@: &a@ [*a#]", 100), "nested deeper"),
    "aliases": ("k0: &a0 1\n" + _lines("k@: &a@ [*a#, *a#, *a#, *a#]", 25), "values"),
    "merges": ("k0: &a0 {x: 1}\n" + _lines("k@: &a@ {<<: [*a#, *a#, *a#, *a#]}", 12), "values"),
    "values": ("parameters: {x: [" + "1," * 1_000_000 + "1]}", "values"),
    "blocks": ("blocks:\n" + _lines("  b#: {type: box}", limits.MAX_BLOCKS + 1), "blocks"),
    "blocks by subsystems": (_subsystems("{a: {type: s#}, b: {type: s#}}", 30), "blocks"),
    "blocks by repeat": (_subsystems("{a: {type: s#, repeat: 1e12}}", 1), "blocks"),
    "values by repeat": (
        "blocks: {a: {type: s, repeat: 5000}}\nsubsystems: {s: {blocks: {b: {type: box, taps: " + _LONG_LIST + "}}}}",
        "values",
    ),
    "values by reference": (
        f"parameters: {{x: {_LONG_LIST}}}\nblocks:\n" + _lines("  b#: {type: box, taps: $x}", 2000),
        "values",
    ),
    "subsystem depth": (_subsystems("{a: {type: s#}}", 2000), "nested deeper"),
    "references": (BLOCK + "parameters:\n" + _lines("  p#: $p@", 2000) + "  p2000: 1", "deeper"),
    "expression": (BLOCK + "parameters: {x: " + "1+" * 250_000 + "1}", "1000 characters"),
    "brackets": (BLOCK + "parameters: {x: " + "(" * 400 + "1" + ")" * 400 + "}", "nested deeper"),
    "sweep": (BLOCK + "sweep:\n  a.gain: 0:1:1e15", "points"),
    "sweep product": (BLOCK + "sweep:\n  a.gain: 0:1:50000\n  a.loss: 0:1:50000", "points"),
    "buffers by a delay": (_link("nrz_mapper", "delay, samples: 1e8", "slicer"), "512 MiB"),
    "buffers by a rate": (_wide_link(64), "512 MiB"),
    "buffers by a huge rate": (_wide_link(2**20), "512 MiB"),
}


def write_case(folder, case):
    written = OVERSIZED[case][0]
    for name, text in (written if isinstance(written, dict) else {"link": written}).items():
        write(folder, text, f"{name}.yaml")
    return folder / "link.yaml"


def prepare(path):
    """All that comes before the first sample."""
    return Experiment(Plan(load_netlist(path, library() | LIBRARY).resolve()), "errors")
