"""The Viterbi and Reed–Solomon decoders alone, against VOLK and libfec (Debian: libvolk2.5 and libfec0).

Each pair decodes the same received words, in turns, and the fastest turn of each counts. berflow reads a byte for each
bit and a double for each LLR, as in a simulation.
"""

import ctypes
import ctypes.util
import os
import time

import numpy as np

from berflow.api import read_overrides
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import available_instruction_sets
from berflow.engine.planning.plan import Plan
from berflow.engine.running.machine import Machine
from berflow.studies.sources import open_netlist

TURNS = 10
REPEATS = 10  # in a turn, which then outlasts the processor's change of clock for wide vectors
TARGET = 2
CCSDS = {"encoder.polynomial": [8, 7, 2, 1, 0], "encoder.first_root": 112, "encoder.root_step": 11}


def library(name):
    path = ctypes.util.find_library(name)
    return path and ctypes.CDLL(path)


def pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)


class Link:
    """A shipped netlist that has run for one long chunk, whose decoder can run again by itself."""

    def __init__(self, netlist, parameters, periods, isa):
        os.environ["BERFLOW_ISA"] = isa
        plan = Plan(open_netlist(netlist).resolve(read_overrides("parameters", parameters)))
        schedule = Experiment(plan, "errors").schedule
        self.machine, self.periods = Machine(schedule, periods), periods
        self.machine.start(("speed",))
        self.machine.run(periods)
        self.stage = schedule.stage_index["decoder"]
        self.received = self.machine.read(schedule.steps["decoder"].taps["in"], periods)
        self.sent = self.machine.read(schedule.steps["mapper"].taps["in"], periods)
        self.decided, self.due = (self.machine.read(tap, periods) for tap in schedule.steps["errors"].taps.values())

    def decode(self):
        self.machine.run(self.periods, range(self.stage, self.stage + 1))


def race(title, bits, links, name, peer):
    runs = {isa: link.decode for isa, link in links.items()} | ({name: peer} if peer else {})
    best = dict.fromkeys(runs, np.inf)
    for _ in range(TURNS):
        for key, run in runs.items():
            started = time.process_time()
            for _ in range(REPEATS):
                run()
            best[key] = min(best[key], (time.process_time() - started) / REPEATS)
    print(f"{title}: " + (f"{name} {bits / best[name] / 1e6:.0f} Mbit/s" if peer else f"{name} is not installed"))
    for isa in reversed(links):
        ratio = f", {best[name] / best[isa]:.1f} times {name}" if peer else ""
        aim = f" (target: {TARGET})" if peer and isa == "avx512" else ""
        print(f"  {isa}: {bits / best[isa] / 1e6:.0f} Mbit/s{ratio}{aim}")


def viterbi(traceback, ebn0_db=3, steps=1 << 14):
    parameters = {"ebn0_db": ebn0_db, "decoder.traceback": traceback}
    links = {isa: Link("viterbi_awgn", parameters, steps, isa) for isa in available_instruction_sets()}
    link, volk = links["portable"], library("volk")
    amplitudes = -link.received / (2 * 10 ** (ebn0_db / 10))
    symbols = np.clip(np.rint(127.5 + 48 * amplitudes), 0, 255).astype(np.uint8).reshape(-1, 1 << 14)
    decided = np.zeros_like(symbols)
    rows = [(pointer(row), pointer(out), len(row), b"spiral") for row, out in zip(symbols, decided, strict=True)]

    def with_volk():
        for row in rows:
            volk.volk_8u_conv_k7_r2puppet_8u_manual(*row)

    late = link.machine.schedule.plan.blocks["decoder"].steps_ahead
    if volk:
        with_volk()
        assert np.mean(decided[0, :8000] != link.due[late : late + 8000]) < 0.01
    assert np.mean(link.decided != link.due) < 0.01
    race(f"Viterbi, K = 7, at {ebn0_db} dB, traceback {late}", steps, links, "VOLK", volk and with_volk)


def reed_solomon(wrong, words=200):
    links = {isa: Link("reed_solomon_awgn", CCSDS, words, isa) for isa in available_instruction_sets()}
    rng, errors, fec = np.random.default_rng(1), np.zeros((words, 255), np.uint8), library("fec")
    for word in errors:
        word[rng.choice(255, wrong, replace=False)] = rng.integers(1, 256, wrong)
    for link in links.values():
        link.received[:] = link.sent ^ np.unpackbits(errors)
    received = np.packbits(link.received).reshape(words, 255)
    mended = received.copy()
    rows = [pointer(word) for word in mended]

    def with_libfec():
        mended[:] = received
        for row in rows:
            fec.decode_rs_8(row, None, 0, 0)

    race(f"RS(255, 223) with {wrong} wrong symbols", words * 223 * 8, links, "libfec", fec and with_libfec)
    assert all(np.array_equal(link.decided, link.due) for link in links.values())
    assert not fec or np.array_equal(np.unpackbits(mended), link.sent)


if __name__ == "__main__":
    for traceback in (None, 1024):  # VOLK traces back once in a frame of 8,192 steps
        viterbi(traceback)
    for wrong in (0, 8, 16):
        reed_solomon(wrong)
