import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.engine.base.errors import BerflowError
from support.coded_links import plan_of
from support.systems import chain, measure, record

DEINTERLEAVER = {"type": "deinterleaver"}
SOFT = ({"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": 0}, {"type": "bpsk_demapper"})
REED_SOLOMON = {"type": "reed_solomon_encoder", "n": 7, "k": 3}


def test_codewords_fill_the_rows_and_symbols_stay_whole():
    interleaver, decoder = {"type": "block_interleaver", "rows": 4}, {"type": "reed_solomon_decoder"}
    words, mixed = record(chain(REED_SOLOMON, interleaver, DEINTERLEAVER, decoder), ["b0", "b1"], 5)
    assert np.array_equal(mixed, words.reshape(5, 4, 7, 3).transpose(0, 2, 1, 3).ravel())


def test_each_branch_is_a_longer_queue():
    interleaver = {"type": "convolutional_interleaver", "branches": 3, "step": 2, "symbol_bits": 2}
    bits, mixed = record(chain(interleaver), ["bits", "b0"], 30, chunk=4)
    queues, due = [[[0, 0]] * 2 * branch for branch in range(3)], []
    for index, symbol in enumerate(bits.reshape(-1, 2).tolist()):
        queues[index % 3].append(symbol)
        due += queues[index % 3].pop(0)
    assert mixed.tolist() == due


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 3), st.integers(0, 9))
def test_nested_codes_and_interleavers_give_the_data_back_in_step(size, step, bits, delay):
    netlist = chain(
        REED_SOLOMON,
        {"type": "convolutional_interleaver", "branches": size, "step": step},
        {"type": "convolutional_encoder", "generators": [5, 7], "rate": 0.75},
        {"type": "block_interleaver", "rows": size, "columns": step, "symbol_bits": bits},
        *SOFT,
        {"type": "delay", "samples": delay},
        DEINTERLEAVER,
        {"type": "viterbi_decoder"},
        DEINTERLEAVER,
        {"type": "reed_solomon_decoder"},
    )
    result = measure(netlist, method="mc", bits=3000)
    assert (result.errors, result.bits) == (0, 9 * result.trials)


def test_interleaving_spreads_viterbis_bursts():
    shallow, deep = (
        measure("concatenated_awgn", {"depth": n, "ebn0_db": 2.1}, method="mc", bits=3_000_000) for n in (1, 8)
    )
    assert shallow.word_error_rate > 0.02
    assert deep.word_error_rate < shallow.word_error_rate / 5


@pytest.mark.parametrize(
    ("blocks", "complaint"),
    [
        ([DEINTERLEAVER], "nothing that it could undo"),
        ([{"type": "block_interleaver", "rows": 2}], "Give 'columns'"),
        ([{"type": "convolutional_encoder"}, {"type": "block_interleaver", "rows": 2}], "Give 'columns'"),
        ([{"type": "block_interleaver", "rows": 10**6, "columns": 10**6}], "past the limit"),
        ([{"type": "convolutional_interleaver", "branches": 3000}], "past the limit"),
        (
            [REED_SOLOMON, {"type": "block_interleaver", "rows": 2}, {"type": "reed_solomon_decoder"}],
            "needs a deinterleaver first",
        ),
        ([REED_SOLOMON, {"type": "bch_decoder"}], "needs a reed_solomon_decoder first"),
        ([REED_SOLOMON, {"type": "nrz_mapper"}, {"type": "reed_solomon_decoder"}], "Put a bpsk_demapper"),
        ([REED_SOLOMON, {"type": "pam_mapper", "order": 4}, {"type": "reed_solomon_decoder"}], "Put a pam_demapper"),
        ([REED_SOLOMON, {"type": "nrz_mapper", "samples_per_bit": 2}, DEINTERLEAVER], "one value a bit"),
    ],
)
def test_a_wrong_chain_is_refused(blocks, complaint):
    with pytest.raises(BerflowError, match=complaint):
        plan_of(chain(*blocks))
