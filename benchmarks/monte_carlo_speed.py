"""Plain Monte Carlo through the general engine, against the same links in NumPy, Numba and GNU Radio."""

import importlib.util
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from peers import with_numpy

import berflow
from berflow.engine.kernels.streams import available_instruction_sets

PPM_BITS, BPSK_SAMPLES = 1 << 20, 1 << 24
LONGER = 4  # berflow counts this many times the bits, so that every run takes about as long


def seconds(function, clock=time.process_time):
    started = clock()
    function()
    return clock() - started


def ours(netlist, parameters, bits, workers=1):
    return partial(berflow.run, netlist, parameters, method="mc", bits=bits, workers=workers)


def gnuradio_seconds(bits, samples):
    script = Path(__file__).parent / "peers" / "with_gnuradio.py"
    done = subprocess.run(["/usr/bin/python3", script, str(bits), str(samples)], capture_output=True, text=True)
    return float(done.stdout) if done.returncode == 0 else None


def compare(title, netlist, parameters, bits, peers):
    """`peers` maps a name to its target, and to a function that simulates `bits` or to its seconds."""
    runs = {name: [] for name in [*peers, *available_instruction_sets()]}
    for _ in range(5):  # in turns, so that a change in the machine's speed touches all alike
        for name, (_, peer) in peers.items():
            runs[name].append(seconds(peer) if callable(peer) else peer)
        for name in available_instruction_sets():
            os.environ["BERFLOW_ISA"] = name
            runs[name].append(seconds(ours(netlist, parameters, bits * LONGER)) / LONGER)
    del os.environ["BERFLOW_ISA"]
    for isa in reversed(available_instruction_sets()):
        print(f"{title}, {isa}: {bits / min(runs[isa]) / 1e6:.1f} Mbit/s")
        for name, (target, peer) in peers.items():
            if peer is None:
                print(f"  {name} is not installed")
                continue
            share = {"avx512": 1, "avx2": 0.75}.get(isa)
            aim = f" (target: {target * share:.3g})" if share else ""
            print(f"  {min(runs[name]) / min(runs[isa]):5.1f} times {name}{aim}")


def peak_megabytes(bits):
    code = (
        f"import berflow; berflow.run('ppm_apd', method='mc', bits={bits});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout) / 1000


def main():
    numba = None
    if importlib.util.find_spec("numba"):
        from peers import with_numba

        numba = partial(with_numba.ppm, PPM_BITS)
    peers = {"NumPy": (3.5, partial(with_numpy.ppm, PPM_BITS)), "Numba": (1.5, numba)}
    compare("ppm_apd", "ppm_apd", {}, PPM_BITS, peers)
    for samples in (1, 8):
        bits = BPSK_SAMPLES // samples
        peers = {
            "NumPy": (4, partial(with_numpy.bpsk, bits, samples)),
            "GNU Radio": (10, gnuradio_seconds(bits, samples)),
        }
        compare(f"bpsk_awgn with {samples} samples a bit", "bpsk_awgn", {"samples_per_bit": samples}, bits, peers)

    turns = [[seconds(ours("ppm_apd", {}, 12 * PPM_BITS, n), time.perf_counter) for n in (1, 2)] for _ in range(4)]
    one, two = map(min, zip(*turns, strict=True))
    print(f"two threads: {one / two:.2f} times one (target: 1.8)")
    print(
        f"peak memory: {peak_megabytes(10**5):.0f} MB at 1e5 bits, {peak_megabytes(10**8):.0f} MB at 1e8 (target: 200)"
    )


if __name__ == "__main__":
    main()
