"""Result rows made by hand, for tests of what happens after a run."""

from dataclasses import replace

from berflow.studies.result import Header, Result

HEADER = Header("link", seed=7, swept=("power",), units={"power": "W"})


def row(power=11.8e-12, ber=4.9e-13, **changes):
    made = Result(
        parameters={"order": 2, "power": power},
        counter="errors",
        method="importance",
        ber=ber,
        interval=(0.96 * ber, 1.04 * ber),
        relative_error=0.04,
        word_error_rate=ber,
        bits=40960,
        errors=20411,
        trials=45056,
        trusted=True,
        warnings=(),
        stopped="accuracy",
        seconds=0.03,
        diagnostics={},
    )
    return replace(made, **changes)


def upper_bound(power=13e-12):
    return row(power, 0.0, interval=(0.0, 3.7e-9), relative_error=None, errors=0, method="mc", stopped="time")


def untrusted(power=12.5e-12, warning="The weights are too uneven. Lower the shift."):
    return row(power, 2e-14, trusted=False, warnings=(warning,))
