import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.blocks.recordings.resampling import resample


def tone(frequency, instants):
    return np.exp(2j * np.pi * frequency * instants)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(0.2, 5), st.floats(-0.88, 0.88))
def test_a_tone_keeps_its_frequency_and_phase(ratio, share_of_band):
    frequency, count = share_of_band * min(1, ratio) / 2, int(2000 * ratio)
    error = resample(tone(frequency, np.arange(2000)), ratio, count) - tone(frequency, np.arange(count) / ratio)
    assert np.abs(error[count // 10 : -count // 10]).max() < 4e-4


def test_what_the_lower_rate_cannot_hold_is_removed():
    assert np.abs(resample(tone(0.2, np.arange(2000)).real, 0.35, 700)[50:-50]).max() < 4e-4


def test_a_level_holds_to_the_ends():
    np.testing.assert_allclose(resample(np.full(100, 0.5), 1.03, 103), 0.5)
