import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from berflow.engine.base.cancel import Cancelled, cancellable
from berflow.engine.base.errors import BerflowError
from berflow.engine.kernels.streams import available_instruction_sets
from support.fibre import beta2, line, multiplexed, output, player, through
from support.systems import experiment

RATE, SAMPLES = 1e12, 1024
TIME = (np.arange(SAMPLES) - SAMPLES / 2) / RATE
GAMMA = 1.3e-3


def fibre(km, loss=0.0, dispersion=17.0, gamma=1.3, **more):
    units = {"attenuation": f"{loss} dB/km", "dispersion": f"{dispersion} ps/nm/km", "nonlinearity": f"{gamma} /W/km"}
    return {"type": "fibre", "length": f"{km} km", **units, **more}


def noise_like(seed, power, *shape):
    """Smooth random fields of one frame each."""
    generator = np.random.default_rng(seed)
    spectra = generator.normal(size=(*shape, 256, 2)).view(complex)[..., 0] * (abs(np.fft.fftfreq(256)) < 0.06)
    fields = np.fft.ifft(spectra)
    return fields * np.sqrt(power / np.mean(abs(fields) ** 2))


@pytest.fixture(params=["fftw", "scipy"])
def _each_fft_library(request, monkeypatch):
    if request.param == "fftw":
        pytest.importorskip("pyfftw")
    monkeypatch.setenv("BERFLOW_FFT", request.param)


@pytest.mark.usefixtures("_each_fft_library")
@pytest.mark.parametrize("dispersion", [17, -5])
@pytest.mark.parametrize("block", ["fibre", "linear_dispersion"])
def test_a_gaussian_pulse_broadens_and_chirps(block, dispersion):
    width, km = 12e-12, 20
    lumped = {"type": block, "dispersion": f"{dispersion * km} ps/nm"}
    medium = fibre(km, dispersion=dispersion, gamma=0) if block == "fibre" else lumped
    received = through(np.exp(-(TIME**2) / (2 * width**2)) + 0j, RATE, medium)
    squared = width**2 + 1j * beta2(dispersion * 1e-6) * km * 1e3
    assert received == pytest.approx(width / np.sqrt(squared) * np.exp(-(TIME**2) / (2 * squared)), abs=1e-12)


@pytest.mark.parametrize("fields", ["one", "separate"])
def test_in_standard_fibre_the_shorter_wavelength_arrives_first(fields):
    pulse = 1e-3 * np.exp(-(TIME**2) / (2 * 20e-12**2)) + 0j
    netlist = multiplexed([0 * pulse, pulse], RATE, fibre(10), spacing=125e9, fields=fields)
    power = (abs(output(netlist)[0]) ** 2).reshape(SAMPLES, -1).sum(axis=1)
    nanometres = -125e9 * 1550e-9**2 / 299792458 * 1e9
    assert TIME @ power / power.sum() == pytest.approx(17e-12 * 10 * nanometres, rel=1e-6, abs=0)


@pytest.mark.parametrize("isa", available_instruction_sets())
@pytest.mark.parametrize(("loss", "phase_step"), [(0, 0.01), (0.2, 0.06), (0.2, 0.07), (0.25, 100)])
def test_self_phase_modulation_alone(loss, phase_step, isa, monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", isa)
    field, alpha = noise_like(1, 0.1), loss * np.log(10) / 1e4
    effective = -np.expm1(-alpha * 80e3) / alpha if loss else 80e3
    received = through(field, RATE, fibre(80, loss, 0, phase_step=phase_step))
    assert received == pytest.approx(field * np.exp(-alpha * 40e3 - 1j * GAMMA * effective * abs(field) ** 2), rel=1e-9)


@pytest.mark.usefixtures("_each_fft_library")
def test_the_fundamental_soliton_keeps_its_shape_only_in_anomalous_dispersion():
    width, km = 15e-12, 60
    peak = -beta2(17e-6) / (GAMMA * width**2)
    soliton = np.sqrt(peak) / np.cosh(TIME / width) + 0j
    expected = soliton * np.exp(-0.5j * GAMMA * peak * km * 1e3)
    assert through(soliton, RATE, fibre(km)) == pytest.approx(expected, abs=1e-5 * np.sqrt(peak))
    assert abs(through(soliton, RATE, fibre(km, dispersion=-17))).max() ** 2 < 0.2 * peak


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 99), st.integers(-30, 30), st.floats(1e-6, 0.3), st.sampled_from([1, 2]))
def test_energy_falls_by_the_loss_alone(seed, dispersion, loss, polarizations):
    field = np.squeeze(noise_like(seed, 5e-3, polarizations).T)
    for attenuation in (0, loss):
        received = through(field, RATE, fibre(30, attenuation, dispersion, phase_step=0.01))
        assert np.sum(abs(received) ** 2) == pytest.approx(
            np.sum(abs(field) ** 2) / 10 ** (3 * attenuation), rel=1e-11, abs=0
        )


def integrated(fields, offsets, felt, km=40, loss=0.2):
    """The equations of the fields, [field, sample], by Runge-Kutta with the linear part taken out."""
    angular = 2 * np.pi * (np.fft.fftfreq(256, 1 / RATE) + np.array(offsets)[:, None])
    linear = -loss * np.log(10) / 2e4 - 0.5j * beta2(2e-6) * angular**2

    def field_at(z, spectra):
        return np.fft.ifft(spectra.reshape(fields.shape) * np.exp(linear * z))

    def slope(z, spectra):
        field = field_at(z, spectra)
        return (np.fft.fft(-1j * GAMMA * felt(abs(field) ** 2) * field) * np.exp(-linear * z)).ravel()

    solution = solve_ivp(slope, (0, km * 1e3), np.fft.fft(fields).ravel(), "DOP853", rtol=1e-9, atol=1e-10)
    return field_at(km * 1e3, solution.y[:, -1])


def test_the_error_falls_with_the_square_of_the_step():
    field = noise_like(2, 0.03)
    exact = integrated(field[None], [0], lambda power: power)[0]
    errors = [np.linalg.norm(through(field, RATE, fibre(40, 0.2, 2, phase_step=s)) - exact) for s in (0.04, 0.004)]
    assert errors[1] < errors[0] / 50
    assert errors[1] < 1e-4 * np.linalg.norm(exact)


def test_separate_fields_feel_each_other_twice():
    fields = noise_like(3, 0.01, 3)
    exact = integrated(fields, [0, 125e9, -125e9], lambda power: 2 * power.sum(axis=0) - power)
    received = output(multiplexed(fields, RATE, fibre(40, 0.2, 2), spacing=125e9, fields="separate"))[0]
    assert np.linalg.norm(received.T - exact) < 2e-4 * np.linalg.norm(exact)


def test_two_polarizations_feel_their_total_power():
    fields = noise_like(4, 0.01, 2)
    exact = integrated(fields, [0, 0], lambda power: power.sum(axis=0))
    assert np.linalg.norm(through(fields.T, RATE, fibre(40, 0.2, 2)).T - exact) < 1e-4 * np.linalg.norm(exact)


def test_one_field_mixes_four_waves():
    tone, km = np.full(SAMPLES, np.sqrt(1e-4) + 0j), 10
    received = output(multiplexed([tone, tone], RATE, fibre(km, dispersion=0), spacing=125e9))[0]
    product = abs(np.fft.fft(received)[2 * 128] / SAMPLES) ** 2
    assert product == pytest.approx((GAMMA * km * 1e3) ** 2 * 1e-12, rel=1e-4, abs=0)


@pytest.mark.usefixtures("_each_fft_library")
def test_each_frame_takes_its_own_steps():
    frames = noise_like(5, 1e-3, 70) * np.sqrt(np.arange(70) % 9)[:, None]
    medium = fibre(50, 0.2, phase_step=0.05)
    together = output(line(player(frames, RATE), medium), 70)
    for index in (0, 1, 8, 35, 69):
        assert together[index] == pytest.approx(through(frames[index], RATE, medium), abs=1e-14)


@pytest.mark.parametrize(("limit", "steps"), [({}, 1), ({"phase_step": 1e-3}, 26), ({"max_step": "0.5 km"}, 40)])
def test_ffts_are_counted(limit, steps):
    # A frame whose phase never turns is a steady 1 mW, which gathers 25.9 mrad.
    medium = fibre(19.9, **{"phase_step": 1} | limit)
    blocks = player(np.ones((1, 8), int), 1e10), {"type": "dpsk_transmitter"}, medium, {"type": "magnitude"}
    netlist = line(*blocks, {"type": "sampler"}, {"type": "slicer"}, {"type": "error_counter"})
    netlist["connections"].append("b0 -> b6.sent")
    assert experiment(netlist).count_errors((0,), 3, 1).ffts == 3 * 2 * (steps + 1)


def test_a_runaway_power_is_refused():
    with pytest.raises(BerflowError, match=r"b1.*peak power.*steps"):
        through(np.full(64, 1e4 + 0j), RATE, fibre(100))


def test_a_long_fibre_can_be_cancelled():
    event = threading.Event()
    threading.Timer(0.2, event.set).start()
    with cancellable(event), pytest.raises(Cancelled):
        through(np.full(SAMPLES, 1 + 0j), RATE, fibre(100, phase_step=2e-5))


def test_an_unknown_fft_library_is_refused(monkeypatch):
    monkeypatch.setenv("BERFLOW_FFT", "mkl")
    with pytest.raises(BerflowError, match="no FFT library 'mkl'"):
        through(np.ones(8, complex), RATE, fibre(1))
