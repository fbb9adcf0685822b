"""The curves that a netlist can name for its plot, as in `theory: {model: bpsk, ebn0_db: $ebn0_db}`."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from berflow.theory.codes import bch_ber, bounded_distance_ber, reed_solomon_ber, union_bound_ber, viterbi_bound_ber
from berflow.theory.crosstalk import crosstalk_chernoff_ber, crosstalk_gaussian_ber
from berflow.theory.karhunen_loeve import linear_dpsk_ber, linear_dqpsk_ber
from berflow.theory.ppm import ideal_ppm_ber, photon_counting_ppm_ber
from berflow.theory.textbook import bpsk_ber, dpsk_ber, ook_noncoherent_ber, orthogonal_ber

OVERLAYS: Mapping[str, Callable[..., float]] = MappingProxyType(
    {
        "ideal_ppm": ideal_ppm_ber,
        "orthogonal": orthogonal_ber,
        "bpsk": bpsk_ber,
        "ook_noncoherent": ook_noncoherent_ber,
        "dpsk": dpsk_ber,
        "crosstalk_gaussian": crosstalk_gaussian_ber,
        "crosstalk_chernoff": crosstalk_chernoff_ber,
        "photon_counting_ppm": photon_counting_ppm_ber,
        "linear_dpsk": linear_dpsk_ber,
        "linear_dqpsk": linear_dqpsk_ber,
        "bch": bch_ber,
        "bounded_distance": bounded_distance_ber,
        "reed_solomon": reed_solomon_ber,
        "union_bound": union_bound_ber,
        "viterbi_bound": viterbi_bound_ber,
    }
)
"""Each takes keyword arguments only, in SI units or words, returns a BER, and raises `ValueError` on a bad argument."""
