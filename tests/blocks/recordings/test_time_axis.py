import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.blocks.recordings.time_axis import measure_spacing, simplest_rate
from berflow.engine.base.errors import BerflowError
from support.recordings import read

RATES = st.sampled_from([44_100, 1e6, 2.5e9, 3e9, 40e9, 80e9, 165e9, 256e9])


def printed(times, form):
    return np.array([float(form % time) for time in times])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(RATES, st.integers(100, 3000), st.floats(-1, 0), st.sampled_from(["%.5e", "%.7e", "%g", "%.15f"]), st.data())
def test_rounding_is_forgiven_and_a_missing_row_is_not(rate, count, start, form, data):
    times = printed((np.arange(count) + start * count) / rate, form)
    step, precision, row = measure_spacing(times, None)
    assert (row, simplest_rate(step, precision)) == (None, pytest.approx(rate, rel=1e-14))
    lost = data.draw(st.integers(1, count - 2))
    assert measure_spacing(np.delete(times, lost), None).uneven_row == lost
    assert measure_spacing(np.insert(times, lost, times[lost]), None).uneven_row == lost + 1


@pytest.mark.parametrize("kept", [lambda times: printed(times, "%.3e"), np.float32])
@pytest.mark.parametrize("rate", [10e9, 80e9])
def test_times_too_coarse_to_tell_neighbours_apart(kept, rate):
    times = kept((np.arange(30_000) - 5000) / rate)
    step, precision, row = measure_spacing(times, None)
    assert (row, simplest_rate(step, precision)) == (None, rate)


@pytest.mark.parametrize(
    ("times", "line"),
    [
        ([0, 1, 4], 4),
        ([0, 1, 2, 4, 5, 6], 5),
        ([*range(500), *range(501, 1000)], 502),
        ([0, 1, 2, 3, 4.1, 5.2, 6.3], 6),
        ([*range(20), *range(20)], 22),  # two segments
        ([*range(9), 10], 11),
        ([3, 2, 1, 0], 3),
        (np.repeat(range(20), 2), 4),  # the least and the greatest of each interval
    ],
)
def test_uneven_times_are_refused_with_their_line(times, line):
    content = "time,out\n" + "".join(f"{time}e-9,{row % 3}.5\n" for row, time in enumerate(times))
    with pytest.raises(BerflowError, match=f"uneven.* line {line},"):
        read(content, "out")
    assert f"line {line}," in read(content, "out", rate=1e9).doubts[0].cause


def test_a_gap_in_an_index_is_refused():
    with pytest.raises(BerflowError, match=r"uneven.* line 4,"):
        read(",v\n0,0.5\n1,0.25\n3,0.5\n4,0.75\n")


def test_a_rate_vouches_for_times_with_too_few_digits():
    content = "t,v\n" + "".join(f"{row / 1e7:.6f},{row % 3}\n" for row in range(205))
    with pytest.raises(BerflowError, match="'rate'"):
        read(content)
    assert not read(content, rate=1e7).doubts


def test_the_times_win_over_a_wrong_preamble():
    assert read("Sample Interval,1.3e-12\nSecond,Volt\n0,1\n8e-9,2\n16e-9,1").rate == 125e6
