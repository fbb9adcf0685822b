"""Netlists that pass each limit, by name: the text, and the words that the refusal holds."""

from berflow.engine import limits

BLOCK = "blocks: {a: {type: box}}\n"


def _lines(template, count):
    return "".join(template.replace("#", str(n)).replace("@", str(n + 1)) + "\n" for n in range(count))


def _subsystems(blocks, levels):
    return f"blocks: {{a: {{type: s{levels}}}}}\nsubsystems:\n  s0: {{}}\n" + _lines(
        f"  s@: {{blocks: {blocks}}}", levels
    )


_LONG_LIST = "[" + "1, " * 1000 + "1]"

OVERSIZED = {
    "file size": (BLOCK + "#" * limits.MAX_FILE_BYTES, "2 MiB"),
    "files": (BLOCK + "include:\n" + _lines("- f#.yaml", limits.MAX_FILES + 1), "100 files"),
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
    "expression": (BLOCK + "parameters: {x: " + "1+" * 500_000 + "1}", "1000 characters"),
    "brackets": (BLOCK + "parameters: {x: " + "(" * 400 + "1" + ")" * 400 + "}", "nested deeper"),
    "sweep": (BLOCK + "sweep:\n  a.gain: 0:1:1e15", "points"),
    "sweep product": (BLOCK + "sweep:\n  a.gain: 0:1:100000\n  a.loss: 0:1:100000", "points"),
}
