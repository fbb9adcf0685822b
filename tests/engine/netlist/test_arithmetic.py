import math

import pytest

from berflow.engine.netlist import best_prefix, format_quantity, parse_quantity
from support.netlist_blocks import refusal


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("11.6 pW", 1.16e-11, "W"),
        ("11.8pW", 1.18e-11, "W"),
        ("1E-9", 1e-9, ""),
        ("010", 10, ""),
        ("1_000", 1000, ""),
        ("0.81 µm", 8.1e-7, "m"),
        ("0.81 μm", 8.1e-7, "m"),
        ("0.81um", 8.1e-7, "m"),
        ("5%", 0.05, ""),
        ("-30 dBm", 1e-6, "W"),
        ("−30 dBm", 1e-6, "W"),
        ("0 dBm - 10 dB", 1e-4, "W"),
        ("0 dBm + 0 dBm", 2e-3, "W"),
        ("6 dB", 6, "dB"),
        ("10 Gb/s", 1e10, "bit/s"),
        ("2 * 1 kbit/s", 2e3, "bit/s"),
        ("28 GBd", 2.8e10, "baud"),
        ("1 kΩ", 1e3, "ohm"),
        ("2 min", 120.0, "s"),
        ("180 deg", math.pi, "rad"),
        ("1000 ps/nm", 1.0, "s/m"),
        ("17 ps/nm/km", 1.7e-5, "s/m^2"),
        ("17 ps/(nm*km)", 1.7e-5, "s/m^2"),
        ("17 ps/(nm km)", 1.7e-5, "s/m^2"),
        ("0.2 dB/km", 2e-4, "dB/m"),
        ("1.3 1/W/km", 1.3e-3, "1/W/m"),
        ("1.3 /W/km", 1.3e-3, "1/W/m"),
        ("80 µm^2", 8e-11, "m^2"),
        ("80 µm²", 8e-11, "m^2"),
        ("2.6e-20 m^2/W", 2.6e-20, "m^2/W"),
        ("2 pA/sqrt(Hz)", 2e-12, "A/Hz^0.5"),
        ("0.8 A/W * 1 mW", 8e-4, "A"),
        ("2 mA * 50 ohm", 0.1, "V"),
        ("0.2 dB/km * 80 km", 16.0, "dB"),
        ("1 / 2 ms", 500.0, "Hz"),
        ("sqrt(4 m^2)", 2.0, "m"),
        ("1 mW / 1 µW", 1000.0, ""),
        ("1 pW + 1e-12", 2e-12, "W"),
        ("max(1 mW, 2 µW, 0)", 1e-3, "W"),
        ("10^-3 W", 1e-3, "W"),
        ("10^(20 dB / 10)", 100, ""),
        ("from_db(20) + to_db(10)", 110.0, ""),
        ("2 + 3 * 4 - 6 / 2", 11, ""),
        ("-2^2", -4, ""),
        ("2**3**2", 512, ""),
        ("8 - 2 - 1", 5, ""),
        ("1 / 4", 0.25, ""),
        ("2 / pi", 2 / math.pi, ""),
        ("0.1 + 0.2", 0.3, ""),
        ("floor(1 / 3 * 3)", 1, ""),
        ("mod(-1, 4)", 3, ""),
        ("round(2.5)", 3, ""),
        ("atan2(1 m, 1 m)", math.pi / 4, ""),
        ("18446744073709551615", 2**64 - 1, ""),
    ],
)
def test_values_are_exact(text, value, unit):
    assert parse_quantity(text) == (value, unit)
    assert type(parse_quantity(text)[0]) is type(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("11,8 pW", "decimal comma"),
        ("sqrt(1,5)", "decimal comma"),
        ("11.8 pw", "'pW'"),
        ("10 KHz", "'kHz'"),
        ("27 °C", "kelvin"),
        ("1 W + 1 A", "cannot add 1 W and 1 A"),
        ("1 + 3 dBm", "cannot add"),
        ("1 ps/nm + 2", "cannot add"),
        ("-170 dBm/Hz", "brackets"),
        ("exp(1 s)", "plain number"),
        ("(1 W) dBm", "unit already"),
        ("2 pi", "operator is missing"),
        ("1 / 0", "division by zero"),
        ("log(0)", "not a finite"),
        ("sqrt(-1)", "not a finite"),
        ("9^9^9^9", "not a finite"),
        ("1e999", "not finite"),
        ("1e-999", "too small"),
        ("1e99999999999999999999", "not finite"),
        (".nan", "not finite"),
        ("-inf", "not finite"),
        ("sqr(2)", "'sqrt'"),
        ("pow(2)", "2 arguments"),
        ("(1 + 2", "expected ')'"),
        ("order * 2", "$order"),
        ("$order", "cannot be used here"),
        ("__import__('os')", "unknown function"),
        ("", "expected a number"),
    ],
)
def test_mistakes_are_named(text, words):
    assert words in str(refusal(parse_quantity, text))


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.18e-11, "W", "11.8 pW"),
        (-1e-3, "dBm", "-1 mW"),
        (9.9999999e-10, "W", "1 nW"),
        (0.0, "A", "0 A"),
        (1e10, "bit/s", "10 Gbit/s"),
        (7200.0, "s", "7200 s"),
        (8e-11, "m^2", "80 µm^2"),
        (1.7e-5, "s/m^2", "17 ps/nm/km"),
        (2e-4, "dB/m", "0.2 dB/km"),
        (0.8, "A/W", "0.8 A/W"),
        (0.001, "dB", "0.001 dB"),
        (0.05, "%", "5%"),
        (12345678, "", "12345678"),
        (3.0, "photons", "3 photons"),
    ],
)
def test_formatting(value, unit, text):
    assert format_quantity(value, unit) == text


def test_the_largest_finite_value_sets_the_prefix():
    assert best_prefix([5e-10, -2e-9, math.inf], "W") == (1e-9, "nW")
    assert best_prefix([], "W") == (1.0, "W")
