"""Links round one code, and a way to hand their blocks chosen inputs."""

import numpy as np

from berflow.engine.contract.rig import Feed, Rig
from berflow.engine.planning.plan import Plan
from support.systems import chain, diagram, experiment


def coded_link(family, soft=False, ebn0=3, decoder=None, **code):
    """The encoder is b0 and the decoder b4."""
    return chain(
        {"type": f"{family}_encoder", **code},
        {"type": "nrz_mapper"},
        {"type": "gaussian_noise", "ebn0": ebn0},
        {"type": "bpsk_demapper" if soft else "slicer"},
        {"type": f"{'viterbi' if family == 'convolutional' else family}_decoder", **(decoder or {})},
    )


def plan_of(netlist):
    return Plan(diagram(netlist), needs_counter=False)


def fed(netlist, path, rows, **options):
    """One block's outputs by name, for a row of its input at each firing. The options are those of Rig.run."""
    rig = Rig(plan_of(netlist), path, len(rows), 1 << 30)
    padded = np.pad(rows, ((0, rig.firings - len(rows)), (0, 0)))
    outputs = rig.run(Feed({"in": padded}, rig.feed.normals, rig.feed.uniforms), **options)
    return {name: values[: len(rows)] for name, values in outputs.items()}


def binary(numbers, width):
    """Along a new last axis, highest bit first."""
    return (np.asarray(numbers)[..., None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def every_codeword(netlist):
    k = plan_of(netlist).blocks["b0"].code.k
    return fed(netlist, "b0", binary(np.arange(1 << k), k))["out"]


def assert_frame_error_rate(netlist, parameters, frames, published, its_errors):
    """Within three standard deviations of the two counts together."""
    errors = experiment(netlist, **parameters).count_errors(("published",), frames, 1).word_errors
    due = published * frames
    assert abs(errors - due) < 3 * due * ((1 - published) * (1 / due + 1 / its_errors)) ** 0.5, (errors, due)
