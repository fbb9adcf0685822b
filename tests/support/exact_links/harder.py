"""Harder relatives of the listed links, and some that hold users' blocks, whose names start with `user_`."""

import numpy as np

from support.exact_links import by_users, coherent, noncoherent, optical
from support.exact_links.hops import BPSK, NRZ, ClippedSum, Diversity, Format, Hop, Sum, Transponder, Vote
from support.exact_links.impairments import Echoes, Lognormal, Noise, Shadowing
from support.exact_links.link import in_series, q_inverse, rounded

SKEWED_TAPS = (1, 0.21, -0.14, 0.1, 0.08, -0.06, 0.05, 0.04, -0.03, 0.02)
CABLE = Echoes((6,), (22, 12, -8, 5, 3, 2), 0.01)


def further(ber=None):
    """Links with rates from 1e-15 to 1e-9, or else all near `ber`, with their rare events made as much less rare."""

    def link(name, deep, *hops, shares=None, **source):
        shares = shares or [1] * len(hops)
        return in_series(name, hops, [(ber or deep) * share / sum(shares) for share in shares], **source)

    def rare(deep, power):
        return rounded((ber or deep) ** power)

    families = _linear, _fades, _impulses, _nonlinear, _noncoherent, _light, _relays, _users
    return [each for family in families for each in family(link, rare)]


def _ringing(count, first):
    lags = np.arange(count)
    return tuple(int(echo) for echo in np.round(first * np.cos(0.9 * lags) * np.exp(-2 * lags / count)))


def _linear(link, rare):
    yield link(
        "qam256_isi", 1e-12, Hop(Format("qam", 256), echoes=Echoes((8,), (24, -16, 12, 9, -7, 5, 4, -3, 2), 5e-4))
    )
    yield link("pam8_isi", 1e-13, Hop(Format("pam", 8), echoes=Echoes((3, 10), _ringing(14, 22), 0.001)))
    yield link("isi_100_echoes", 1e-12, Hop(echoes=Echoes((), _ringing(100, 38), 0.001)))
    yield link("isi_skewed_data", 1e-13, coherent.SkewedData(0.05, SKEWED_TAPS), probability=0.05)
    yield link("psk32", 1e-14, coherent.Psk(32))
    yield link("coloured_resonance", 1e-13, Hop(receiver=coherent.Coloured(16, (1, -1.85, 0.9))))
    yield link("bpsk_cochannel16", 1e-12, Hop(BPSK, coherent.Cochannel(16, 0.055)))
    yield link(
        "qam16_isi_cochannel3", 1e-11, Hop(Format("qam", 16), coherent.Cochannel(3, 0.04), Echoes((), (5, -3, 2), 0.01))
    )
    yield link("pam4_rin", 1e-13, coherent.NoisyLaserPam4(1))
    yield link("pam4_jitter", 1e-12, coherent.JitteredPam4(0.5), rate=2e9)


def _fades(link, rare):
    yield link("mrc2", 1e-10, Hop(BPSK, Diversity(2)))
    yield link("mrc8", 1e-14, Hop(BPSK, Diversity(8)))
    yield link("rician_k10", 1e-9, Hop(BPSK, Diversity(1, 10)))
    yield link("double_rayleigh_x2", 1e-9, Hop(BPSK, coherent.DoubleRayleigh()))
    yield link("mrc3_lognormal", 1e-11, Hop(BPSK, Diversity(3), fades=(Lognormal(1),)))

    def shadowing(power):
        """So deep that it causes about as many errors as the noise alone."""
        ber, chance = rare(1e-13, 1), rare(1e-13, power)
        return Shadowing(chance, rounded(q_inverse(ber / chance) / q_inverse(ber)))

    yield link("three_ways_shadowing", 1e-13, Hop(fades=(shadowing(0.25), shadowing(0.6))))


def _impulses(link, rare):
    yield link("impulsive_very_rare", 1e-12, Hop(receiver=Sum(1, Noise(rare(1e-12, 5 / 6), 30))))
    yield link("impulsive_32_samples", 1e-11, Hop(receiver=Sum(32, Noise(1e-3, 8))))
    yield link("impulsive_isi", 1e-12, Hop(receiver=Sum(1, Noise(rare(1e-12, 0.4), 1.2)), echoes=CABLE))
    yield link("impulsive_clipped", 1e-10, Hop(receiver=ClippedSum(7, 1.25, Noise(0.003, 12))))
    yield link("impulsive_median3", 1e-11, Hop(receiver=coherent.MedianOfThree(Noise(0.01, 4))))


def _nonlinear(link, rare):
    yield link("majority3", 1e-12, Hop(receiver=Vote(3)))
    yield link("majority15", 1e-14, Hop(receiver=Vote(15)))
    yield link("limiter_then_sum16", 1e-12, Hop(receiver=ClippedSum(16, 0.5)))
    yield link("soft_transponder", 1e-13, Hop(BPSK, Transponder(0.8, 1, smoothness=1)))
    yield link("transponder_isi", 1e-11, Hop(BPSK, Transponder(0.1, 1.2), Echoes((), (20, -10, 5), 0.01)))
    yield link("differential_decoder", 1e-13, coherent.DifferentiallyCoded())


def _noncoherent(link, rare):
    yield link("fsk64_noncoherent", 1e-12, noncoherent.Fsk(64))
    yield link("fsk2_rayleigh_x4", 1e-10, noncoherent.FadedFsk(4))
    yield link("dpsk_16_samples", 1e-13, noncoherent.Dpsk(16))
    yield link("dqpsk", 1e-12, noncoherent.Dqpsk(), source="frame_source", symbols=4, bits_per_symbol=2)
    yield link("energy_detector80", 1e-11, noncoherent.EnergyDetector(80, 0.38))
    yield link("ook_crosstalk8", 1e-12, noncoherent.Crosstalk(8, 0.035, 0.32))


def _light(link, rare):
    yield link("apd_ook_darker", 1e-12, optical.ApdOok(100, 0.02, 0.002, 600, 0.4), **optical.at_slot_rate())
    yield link("counting_ppm256", 1e-11, optical.CountingPpm(256, 0.05), **optical.at_slot_rate(256))
    yield link("fso_ppm_gamma_gamma", 1e-9, optical.TurbulentPpm(4, 0.5, 4.2, 2.6), **optical.at_slot_rate(4))
    yield link("jitter_ppm_touching", 1e-9, optical.TouchingPpm(0.05, 0.2), **optical.at_slot_rate(2))


def _relays(link, rare):
    yield link("hops8", 1e-12, *[Hop()] * 8)
    unlike = (
        Hop(BPSK, Transponder(0.2, 0.9)),
        noncoherent.Dpsk(2),
        Hop(Format("pam", 4), echoes=Echoes((), (8, -4), 0.01)),
    )
    yield link("hops_satellite_dpsk_pam4", 1e-12, *unlike)
    yield link("hops_wire_then_radio", 1e-11, Hop(echoes=CABLE), Hop(BPSK, Diversity(2)), shares=[1, 20])


def _users(link, rare):
    yield link("user_laplace_sum4", 1e-12, Hop(NRZ, by_users.LaplaceSum(4)))
    yield link("user_student_sum2", 1e-10, Hop(NRZ, by_users.StudentPair(8)))
    yield link("user_no_margin_isi", 1e-12, Hop(NRZ, by_users.NoMargin(), CABLE))
    yield link("user_quantiser_sum4", 1e-13, Hop(NRZ, by_users.QuantisedSum(4)))
    yield link("user_phase_noise", 1e-11, by_users.ShakyQpsk(1))
