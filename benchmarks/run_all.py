"""Runs every benchmark, or those named.

Those that time something come first, one at a time, and need an otherwise idle machine. The seeded studies give the
same figures under any load, so they then run side by side.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

HERE = Path(__file__)
SEEDED = [
    "coverage_study",
    "stratified",
    "fade_coverage",
    "validation",
    "adaptive",
    "search",
    "trust",
    "burst_coverage",
    "published_codes",
]  # longest first


def succeeds(name: str, alone: bool) -> bool:
    """The output of a benchmark that does not run alone is shown when it ends."""
    heading, started = f"\n=== {name}\n", time.monotonic()
    if alone:
        print(heading, end="", flush=True)
    command, output = [sys.executable, HERE.with_name(f"{name}.py")], None if alone else subprocess.PIPE
    done = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT, text=True)
    print(f"{'' if alone else heading + done.stdout}({(time.monotonic() - started) / 60:.1f} minutes)", flush=True)
    return not done.returncode


def main(names: list[str]) -> str | None:
    known = sorted(path.stem for path in HERE.parent.glob("*.py") if path != HERE)
    if unknown := [name for name in names if name not in known]:
        return f"There is no benchmark '{unknown[0]}'. Choose from: {', '.join(known)}."
    chosen = names or known
    outcomes = {name: succeeds(name, alone=True) for name in chosen if name not in SEEDED}
    studies = [name for name in SEEDED if name in chosen]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes |= zip(studies, pool.map(partial(succeeds, alone=len(studies) == 1), studies), strict=True)
    failed = [name for name, succeeded in outcomes.items() if not succeeded]
    return f"failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
