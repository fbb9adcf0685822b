"""A small BPSK link with a plugin that reads a data file, and that can be made to misbehave at a chosen gain."""

from pathlib import Path

NETLIST = """\
plugins: [parts/amplifier.py]
parameters: {gain: 1, sigma: 0.5}
blocks:
  bits: {type: bit_source}
  mapper: {type: nrz_mapper}
  amplifier: {type: amplifier, gain: $gain, loss: parts/loss.txt}
  noise: {type: gaussian_noise, sigma: $sigma}
  slicer: {type: slicer}
  errors: {type: error_counter}
connections:
  - bits -> mapper -> amplifier -> noise -> slicer -> errors.received
  - bits -> errors.sent
run: {method: mc}
"""
PLUGIN = """\
import os
import signal

from berflow import Block, parameter


class Amplifier(Block):
    gain = parameter(1.0, "the factor", minimum=0)
    loss = parameter(meaning="a file with a further factor", kind="file")

    def configure(self):
        self.factor = self.gain * float(self.loss.read_text())

    def process(self, samples):
        if os.environ.get("FAIL_AT_GAIN") == str(self.gain) or self.gain == 13:
            raise RuntimeError("it broke")
        if os.environ.get("INTERRUPT_AT_GAIN") == str(self.gain) and os.environ.pop("INTERRUPT_AT_GAIN", None):
            os.kill(os.getpid(), signal.SIGINT)
        return self.factor * samples
"""


def write_link(folder: Path) -> Path:
    (folder / "parts").mkdir(parents=True)
    (folder / "parts/amplifier.py").write_text(PLUGIN)
    (folder / "parts/loss.txt").write_text("0.5")
    (folder / "link.yaml").write_text(NETLIST)
    return folder / "link.yaml"
