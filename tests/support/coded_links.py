"""Frames of a shipped coded link."""

from support.systems import experiment


def assert_frame_error_rate(netlist, parameters, frames, published, its_errors):
    """Within three standard deviations of the two counts together."""
    errors = experiment(netlist, **parameters).count_errors(("published",), frames, 1).word_errors
    due = published * frames
    assert abs(errors - due) < 3 * due * ((1 - published) * (1 / due + 1 / its_errors)) ** 0.5, (errors, due)
