"""The iterative codes' whole chains on one core, and WiMAX's against the decoder alone of the package `ldpc`.

Each figure is from the quickest of several short runs, in CPU time.
"""

import importlib.util
import time
from collections.abc import Callable

import numpy as np

from berflow.api import read_overrides
from berflow.blocks.codes.ldpc.standards import standard_code
from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from berflow.studies.sources import open_netlist

TARGET = 60
SECONDS = 1.0  # for each figure
CHAINS = [  # the netlist, its parameters, and the frames of a run
    ("ldpc_awgn", {"ebn0_db": 3}, 4096),
    ("ldpc_awgn", {"ebn0_db": 3, "schedule": "flooding"}, 1024),
    ("ldpc_awgn", {"ebn0_db": 3, "algorithm": "sum_product"}, 1024),
    ("ldpc_awgn", {"ebn0_db": 4.5, "code": "wifi_648_540", "scale": 1, "iterations": 10}, 2048),
    ("ldpc_awgn", {"ebn0_db": 1.5, "code": "nr_16896_8448"}, 64),
    ("polar_awgn", {"ebn0_db": 3}, 2048),
    ("polar_awgn", {"ebn0_db": 2, "list_size": 8, "crc": "crc11"}, 256),
    ("polar_awgn", {"ebn0_db": 2, "list_size": 32, "crc": "crc11"}, 64),
    ("scppm_downlink", {"signal_photons": 2.1}, 4),
]


Job = tuple[Callable[[], object], int]  # a run, and its information bits


def speeds(*jobs: Job) -> list[float]:
    """Mbit/s. The jobs take turns, so that a change in the machine's speed touches all alike."""
    best, end = [0.0] * len(jobs), time.process_time() + SECONDS * len(jobs)
    while time.process_time() < end:
        for index, (run, bits) in enumerate(jobs):
            start = time.process_time()
            run()
            best[index] = max(best[index], bits / (time.process_time() - start) / 1e6)
    return best


def chain(netlist: str, parameters: dict[str, object], frames: int) -> Job:
    """From the source to the counter."""
    link = Experiment(Plan(open_netlist(netlist).resolve(read_overrides("parameters", parameters))), "errors")
    return lambda: link.count_errors((0,), frames, 1), frames * link.plan.blocks["decoder"].code.k


def peer(frames: int = 300) -> Job:
    """Flooding min-sum at 3 dB, with the same scale and iterations. It takes a syndrome and each bit's chance."""
    from ldpc import BpDecoder

    code, sigma = standard_code("wimax_576_288"), 10 ** (-3 / 20)
    matrix = code.syndromes(np.eye(code.n, dtype=np.uint8)).T
    received = np.random.default_rng(1).normal(1, sigma, (frames, code.n))
    wrong = (received < 0).astype(np.uint8)
    problems = list(zip(1 / (1 + np.exp(2 * abs(received) / sigma**2)), code.syndromes(wrong), strict=True))
    rule = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.75, "max_iter": 20, "schedule": "parallel"}
    decoder = BpDecoder(matrix, error_rate=0.1, input_vector_type="syndrome", **rule)

    def run() -> list[np.ndarray]:
        flips = []
        for chances, syndrome in problems:
            decoder.update_channel_probs(chances)
            flips.append(decoder.decode(syndrome))
        return flips

    assert (np.array(run()) == wrong).all(axis=1).mean() > 0.95
    return run, frames * code.k


def main() -> None:
    for netlist, parameters, frames in CHAINS:
        settings = ", ".join(f"{name} {value}" for name, value in parameters.items())
        print(f"{netlist} {settings}: {speeds(chain(netlist, parameters, frames))[0]:.3g} Mbit/s", flush=True)
    if importlib.util.find_spec("ldpc") is None:
        print("ldpc is not installed")
        return
    ours, theirs = speeds(chain(*CHAINS[0]), peer())
    print(f"the first, in turns with ldpc: {ours:.3g} and {theirs:.3g} Mbit/s")
    print(f"  {ours / theirs:.0f} times as fast (target: {TARGET})")


if __name__ == "__main__":
    main()
