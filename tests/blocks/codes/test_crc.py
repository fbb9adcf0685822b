import binascii

import numpy as np
import pytest

from berflow.blocks.codes.crc import Crc, CrcEncoder
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block
from support.systems import chain, experiment, record

DIGITS = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
NOISY = ({"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": 0.7}, {"type": "slicer"})


def checksum(bits, **generator):
    word = run_block(CrcEncoder, bits, {"k": len(bits), **generator})
    assert np.array_equal(word[: len(bits)], bits)
    return int("".join(map(str, word[len(bits) :])), 2)


@pytest.mark.parametrize(
    ("generator", "check"),
    [
        ({"standard": "crc8"}, 0xF4),
        ({"standard": "crc16"}, 0x31C3),
        ({"standard": "crc24a"}, 0xCDE703),
        ({"standard": "crc24b"}, 0x23EF52),
        ({"standard": "crc32"}, 0x765E7680 ^ 0xFFFFFFFF),
        ({"polynomial": [16, 15, 2, 0]}, 0xFEE8),
    ],
)
def test_the_usual_check_values(generator, check):
    assert checksum(DIGITS, **generator) == check


def test_a_long_message_against_the_standard_library():
    data = np.random.default_rng(0).bytes(500)
    assert checksum(np.unpackbits(np.frombuffer(data, np.uint8)), standard="crc16") == binascii.crc_hqx(data, 0)


def test_it_fails_just_the_frames_whose_errors_are_no_codeword():
    link = chain({"type": "crc_encoder", "k": 20, "polynomial": [3, 1, 0]}, *NOISY, {"type": "crc_decoder"})
    sent, got, message, failed = record(link, ["b0", "b3", "b4", "b4.failed"], 2000)
    errors = (sent ^ got).reshape(-1, 23)
    assert np.array_equal(failed, (errors @ Crc(0b1011, 20).parity_checks.T % 2).any(axis=1))
    assert 0 < (errors.any(axis=1) & (failed == 0)).sum() < failed.sum()
    assert np.array_equal(message, got.reshape(-1, 23)[:, :20].ravel())
    assert experiment(link).bits_per_word == 20


@pytest.mark.parametrize("polynomial", [[3, 1], [0], [3, 3, 0], [2.5, 0], [65, 0], [-1, 0], []])
def test_a_bad_polynomial_is_refused(polynomial):
    with pytest.raises(BerflowError, match="whole exponents"):
        run_block(CrcEncoder, DIGITS, {"k": 8, "polynomial": polynomial})
