"""The time and memory of a sweep of 1,000 points against one of 100, saving as it goes."""

import os
import sys
import tempfile
import time
from pathlib import Path


def cost(points: int) -> tuple[float, float, float]:
    """Seconds from start to exit, and the megabytes of peak memory and of the file."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "sweep.json"
        arguments = ["-m", "berflow", "run", "ppm_apd", f"--sweep=signal_power=11pW:13pW:{points}", f"--out={out}"]
        quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
        started = time.perf_counter()
        process = os.posix_spawn(sys.executable, [sys.executable, *arguments], os.environ, file_actions=quiet)
        _, status, usage = os.wait4(process, 0)
        if status:
            raise SystemExit("the sweep failed")
        return time.perf_counter() - started, usage.ru_maxrss / 1024, out.stat().st_size / 2**20


def main(points: int = 100) -> None:
    small, large = cost(points), cost(10 * points)
    for count, (seconds, memory, size) in ((points, small), (10 * points, large)):
        print(f"{count:,} points: {seconds:.1f} s, {memory:.0f} MB of memory, a file of {size:.1f} MB")
    print(f"time: {large[0] / small[0]:.1f} times (target: at most 11)")
    print(f"memory: {large[1] / small[1]:.2f} times (target: flat)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
