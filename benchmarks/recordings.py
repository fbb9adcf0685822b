"""The CPU time and memory that a long CSV file takes to load, against numpy.loadtxt; and damaged files by the thousand.

Each load runs in a process of its own, so that its peak memory is its own.
"""

import itertools
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from berflow.blocks.recordings import read_recording
from berflow.engine.base.cancel import cancellable

MILLION = 1_000_000
DAMAGED_FILES = 10_000
# The heading, a row, and the columns that hold numbers.
LAYOUTS = {
    "time and volts": ("time,volts\n", "{t:.7e},{v:.4f}\n", (0, 1)),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,0,1e-10\n", "{n},{v:.2e},\r\n", (0, 1)),
    "Tektronix TDS": ("Record Length,1e6,,-1e-10,0.5,\n", ",,,{t:.7e},{v:.4f},\n", (3, 4)),
    "one column": ("volts\n", "{v:.4f}\n", (0,)),
}


class Watch(threading.Event):
    """Notes each time that the reader looks whether it is cancelled."""

    def __init__(self) -> None:
        super().__init__()
        self.times = [time.process_time()]

    def is_set(self) -> bool:
        self.times.append(time.process_time())
        return False


def write(path: Path, layout: str, rows: int) -> None:
    heading, row, _ = LAYOUTS[layout]
    volts = itertools.cycle(np.random.default_rng(0).normal(size=10_007).tolist())
    with path.open("w", newline="") as file:
        file.write(heading)
        file.writelines(row.format(n=n, t=n * 1e-10, v=next(volts)) for n in range(rows))


def load(path: Path) -> None:
    with cancellable(watch := Watch()):
        read_recording(path)
    watch.is_set()
    # getrusage would count the parent's memory too.
    peak = next(line.split()[1] for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    print(watch.times[-1] - watch.times[0], int(peak) * 1024 / 1e6, np.diff(watch.times).max())


def measure(path: Path, repeats: int) -> list[float]:
    """Seconds, megabytes, and the longest seconds between two looks."""
    runs = (subprocess.check_output([sys.executable, __file__, path]).split() for _ in range(repeats))
    return min([float(figure) for figure in run] for run in runs)


def seconds_of_loadtxt(path: Path, layout: str) -> float:
    heading, _, columns = LAYOUTS[layout]
    start = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=heading.count("\n"), usecols=columns)
    return time.process_time() - start


def main(folder: Path) -> str | None:
    path, seconds, missed = folder / "wave.csv", {}, False
    for layout in LAYOUTS:
        write(path, layout, MILLION)
        seconds[layout], peak, _ = measure(path, 3)
        ratio = seconds[layout] / min(seconds_of_loadtxt(path, layout) for _ in range(3))
        print(f"{layout:15} 1e6 rows: {ratio:.1f} times loadtxt (target: 3), {peak:.0f} MB (target: 200)", flush=True)
        missed |= ratio > 3 or peak > 200
    write(path, layout := "time and volts", 10 * MILLION)
    long, peak, wait = measure(path, 2)
    ratio = long / seconds[layout]
    print(f"{layout:15} 1e7 rows: {ratio:.1f} times 1e6 rows (target: 12), {peak:.0f} MB")
    print(f"{'':15} Ctrl-C would wait {wait:.2f} s at most (target: 1)", flush=True)

    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.damaged_recordings import is_read

    read = sum(is_read(seed, folder) for seed in range(DAMAGED_FILES))
    print(f"of {DAMAGED_FILES:,} damaged files, {read:,} were read and the rest refused, with no traceback")
    return "a target was missed" if missed or ratio > 12 or wait > 1 else None


if __name__ == "__main__":
    if sys.argv[1:]:
        load(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            sys.exit(main(Path(name)))
