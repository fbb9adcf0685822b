"""Distributions, closed forms and bounds."""

from berflow.theory.codes import (
    bch_ber,
    bounded_distance_ber,
    bounded_distance_word_error_rate,
    reed_solomon_ber,
    union_bound_ber,
    union_bound_word_error_rate,
    viterbi_bound_ber,
)
from berflow.theory.crosstalk import crosstalk_chernoff_ber, crosstalk_gaussian_ber
from berflow.theory.karhunen_loeve import linear_dpsk_ber, linear_dqpsk_ber
from berflow.theory.mcintyre import mcintyre_logpmf
from berflow.theory.ppm import ideal_ppm_ber, photon_counting_ppm_ber
from berflow.theory.textbook import bpsk_ber, dpsk_ber, ook_noncoherent_ber, orthogonal_ber, orthogonal_word_error_rate
from berflow.theory.wmc import (
    excess_noise_factor,
    wmc_inverse_logcdf,
    wmc_inverse_logsf,
    wmc_logcdf,
    wmc_logpdf,
    wmc_logsf,
)

__all__ = [
    "bch_ber",
    "bounded_distance_ber",
    "bounded_distance_word_error_rate",
    "bpsk_ber",
    "crosstalk_chernoff_ber",
    "crosstalk_gaussian_ber",
    "dpsk_ber",
    "excess_noise_factor",
    "ideal_ppm_ber",
    "linear_dpsk_ber",
    "linear_dqpsk_ber",
    "mcintyre_logpmf",
    "ook_noncoherent_ber",
    "orthogonal_ber",
    "orthogonal_word_error_rate",
    "photon_counting_ppm_ber",
    "reed_solomon_ber",
    "union_bound_ber",
    "union_bound_word_error_rate",
    "viterbi_bound_ber",
    "wmc_inverse_logcdf",
    "wmc_inverse_logsf",
    "wmc_logcdf",
    "wmc_logpdf",
    "wmc_logsf",
]
