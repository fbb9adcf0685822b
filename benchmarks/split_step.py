"""Split steps a second of CPU time on one core, beside OptiCommPy's: one polarization, 32768 samples, fixed steps.

OptiCommPy is under the GPL, so it is no dependency. `make bench` installs it in an environment of its own, and names
that one's Python in OPTICOMMPY_PYTHON.
"""

import importlib.util
import os
import subprocess
import sys
import time

import numpy as np

from berflow.blocks.fibre.fourier import LIBRARIES
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule
from berflow.engine.running.machine import Machine
from berflow.studies.sources import open_netlist

SAMPLES, STEPS, STEP_KM, ROUNDS = 32768, 500, 0.125, 3
TARGETS = {"scipy": 1.5, "fftw": 3.5}

RIVAL = f"""
import time
import numpy as np
from optic.models.channels import ssfm
from optic.utils import parameters

field = np.sqrt(0.5e-3) * np.random.default_rng(1).normal(size={2 * SAMPLES}).view(complex)
link = parameters()
link.Ltotal = link.Lspan = {STEPS * STEP_KM}
link.hz, link.Fs, link.amp, link.prgsBar = {STEP_KM}, 256e9, "ideal", False
while True:
    input()
    started = time.process_time()
    ssfm(field, link)
    print(time.process_time() - started, flush=True)
"""

LINK = {
    "blocks": {
        "bits": {"type": "frame_source", "rate": 32e9, "symbols": SAMPLES // 16, "bits_per_symbol": 2},
        "transmitter": {"type": "dqpsk_transmitter"},
        "fibre": {"type": "fibre", "length": f"{STEPS * STEP_KM} km", "max_step": f"{STEP_KM} km", "phase_step": 1},
    },
    "connections": ["bits -> transmitter -> fibre"],
}


def own_seconds(library: str) -> float:
    os.environ["BERFLOW_FFT"] = library
    machine = Machine(Schedule(Plan(open_netlist(LINK).resolve(), needs_counter=False), ["fibre"]), 1)
    machine.start((0,))
    started = time.process_time()
    machine.run(1)
    assert machine.ffts == 2 * (STEPS + 1)
    return time.process_time() - started


def rival_seconds(rival: "subprocess.Popen[str]") -> float:
    """NaN if it is not installed."""
    assert rival.stdin and rival.stdout
    try:
        print(file=rival.stdin, flush=True)
    except BrokenPipeError:
        return np.nan
    return float(rival.stdout.readline() or np.nan)


def main() -> None:
    libraries = [name for name in TARGETS if importlib.util.find_spec(LIBRARIES[name])]
    python, pipe = os.environ.get("OPTICOMMPY_PYTHON", sys.executable), subprocess.PIPE
    rival = subprocess.Popen([python, "-c", RIVAL], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)
    # The contenders take turns, so that a busy spell of the machine does not fall on one alone.
    rounds = [[rival_seconds(rival), *map(own_seconds, libraries)] for _ in range(1 + ROUNDS)]
    rival.kill()
    theirs, *ours = STEPS / np.min(rounds[1:], axis=0)
    if np.isnan(theirs):
        print(f"OptiCommPy is not installed for {python}, so the comparison is skipped.")
    else:
        print(f"OptiCommPy: {theirs:.0f} steps/s")
    for library, speed in zip(libraries, ours, strict=True):
        ratio = "" if np.isnan(theirs) else f", {speed / theirs:.2f} times as fast (target {TARGETS[library]})"
        print(f"berflow with {library}: {speed:.0f} steps/s{ratio}")


if __name__ == "__main__":
    main()
