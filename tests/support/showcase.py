"""Diagrams with something of everything, to probe and to draw."""

import numpy as np

from berflow import Block

MARKUP = "[bold]<script>alert(1)</script> $x^$ \"q\" 'r' \\N \\ &amp; }; </td>"
FRAME_SYMBOLS, FRAME_SAMPLES = 8, 32


def nested(repeat=3):
    """A chain of one-pole loops, each y[n] = x[n] / 2 + y[n-1] / 2, two subsystems deep."""
    pole = {
        "blocks": {"sum": {"type": "adder"}, "wait": {"type": "delay"}, "back": {"type": "gain", "gain": 0.5}},
        "connections": ["in -> sum -> out", "sum -> wait -> back -> sum.b"],
    }
    span = {
        "parameters": {"loss": 0.5},
        "blocks": {"lose": {"type": "gain", "gain": "$loss"}, "smooth": {"type": "pole"}},
        "connections": ["in -> lose -> smooth -> out"],
    }
    return {
        "subsystems": {"pole": pole, "span": span},
        "blocks": {
            "bits": {"type": "bit_source", "rate": "1 Gbit/s"},
            "mapper": {"type": "nrz_mapper", "samples_per_bit": 16},
            "line": {"type": "span", "repeat": repeat},
            "noise": {"type": "gaussian_noise", "sigma": 1},
            "integrator": {"type": "integrator"},
            "slicer": {"type": "slicer"},
            "errors": {"type": "error_counter"},
        },
        "connections": [
            "bits -> mapper -> line -> noise -> integrator -> slicer -> errors.received",
            "bits -> errors.sent",
            "bits -> noise.control",
        ],
    }


class FramedField(Block):
    """Two polarizations at 4 samples a bit: ±1 mW of data on one, and a tone of 3 cycles a frame on the other."""

    inputs = {"in": "bit"}
    outputs = {"out": "complex"}
    consumes, produces = FRAME_SYMBOLS, FRAME_SAMPLES

    def configure(self):
        self.emit(lanes=2, frame=FRAME_SAMPLES, unit="W^0.5")

    def process(self, bits):
        data = np.repeat(2.0 * bits - 1, 4) * np.exp(0.25j * np.pi)
        tone = np.exp(2j * np.pi * 3 * np.arange(len(data)) / FRAME_SAMPLES)
        return np.stack([data, tone], axis=1) * np.sqrt(1e-3)


def framed():
    """It has no counter."""
    blocks = {"bits": {"type": "bit_source", "rate": "8 Gbit/s"}, "field": {"type": FramedField}}
    return {"blocks": blocks, "connections": ["bits -> field"]}
