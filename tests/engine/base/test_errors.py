import pytest

from berflow.engine.base.errors import suggest


@pytest.mark.parametrize(("typed", "meant"), [("MC", "mc"), ("Gian", "gain"), ("snr", "SNR"), ("\uff4d\uff43", "mc")])
def test_a_suggestion_looks_past_case_and_width(typed, meant):
    assert suggest(typed, ["mc", "gain", "SNR", "auto"]) == f"Did you mean '{meant}'?"
