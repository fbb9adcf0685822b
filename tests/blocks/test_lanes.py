"""A wire with several lanes, such as two polarizations, is worked on lane by lane or refused."""

import numpy as np
import pytest

from berflow.blocks import library
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block
from support.systems import chain, experiment

VALUES = np.random.default_rng(0).normal(size=(64, 2))
LANES = {"bit": VALUES > 0, "real": VALUES, "complex": VALUES + 1j * VALUES[::-1]}
LIGHT = {"wavelength": 1e-6}


def run(name, parameters, lanes=slice(None)):
    block = library()[name]
    ports = {key: port.kinds.split("|")[-1] for key, port in block.input_ports.items() if not port.optional}
    return np.array(run_block(block, {key: LANES[kind][:, lanes] for key, kind in ports.items()}, parameters))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("differential_detector", {}),
        ("fir_filter", {"taps": [1, 2, 3, 4, 5]}),
        ("iir_filter", {"denominator": [1, -0.5]}),
        ("integrator", {"length": 2, "tail": 0.1}),
        ("lognormal_turbulence", {"scintillation": 0.2}),
        ("path_loss", {"loss": 3}),
        ("sampler", {"every": 4, "offset": 0.1}),
        ("saturating_amplifier", {"saturation": 1, "am_pm": 0.2}),
        ("sum_and_difference", {}),
        ("timing_jitter", {"jitter": 0.1}),
    ],
)
def test_each_lane_is_worked_on_alone(name, parameters):
    alone = np.stack([run(name, parameters, lane) for lane in (0, 1)], axis=-1)
    np.testing.assert_allclose(run(name, parameters), alone, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("apd", LIGHT | {"gain": 10}),
        ("background_light", {"power": 1}),
        ("differential_encoder", {}),
        ("error_counter", {}),
        ("interferers", {"amplitude": 1}),
        ("laser", {"on_power": 1}),
        ("nrz_mapper", {}),
        ("photon_counter", LIGHT),
        ("pin", LIGHT),
        ("ppm_decoder", {"order": 2}),
        ("ppm_encoder", {}),
        ("psk_decider", {"order": 2}),
        ("qam_mapper", {"order": 4}),
        ("slicer", {}),
    ],
)
def test_a_block_for_one_lane_refuses_two(name, parameters):
    with pytest.raises(BerflowError, match="has 2 lanes"):
        run(name, parameters)


def test_two_polarizations_that_reach_a_slicer_are_named():
    blocks = {"type": "dpsk_transmitter"}, {"type": "noise_loading", "osnr": 12}, {"type": "differential_detector"}
    link = chain(*blocks, {"type": "integrator"}, {"type": "slicer"}, bits={"type": "frame_source"})
    with pytest.raises(BerflowError, match=r"(?s)'b4'.*2 lanes.*polarizations: 1"):
        experiment(link)
