"""What the planner derives, and what it refuses."""

import pytest
import yaml

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.diagram import Endpoint
from support.systems import chain, experiment, measure

MAPPER, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def refusal(tmp_path, blocks, connections):
    """Blocks start on line 2, and the connections two lines after the last block."""
    lines = ["blocks:", *(f"  {line}" for line in blocks), "connections:", *(f"  - {line}" for line in connections)]
    path = tmp_path / "link.yaml"
    path.write_text("\n".join(lines))
    with pytest.raises(BerflowError) as caught:
        experiment(path)
    assert caught.value.cure
    assert caught.value.location.file.endswith("link.yaml")
    return caught.value.location.line, caught.value.cause


BASE = ["bits: {type: bit_source}", "map: {type: nrz_mapper}", "cut: {type: slicer}", "errors: {type: error_counter}"]
SENT = "bits -> errors.sent"


@pytest.mark.parametrize(
    ("extra", "connections", "line", "words"),
    [
        ([], ["bits -> map -> cut -> errors.received"], 5, "nothing drives the input 'errors.sent'"),
        ([], ["bits -> map -> cut -> errors", "bits -> errors"], 8, "driven twice"),
        ([], ["bits -> map", "bits -> cut -> errors", SENT], 8, "types clash"),
        (["sum: {type: integrator, length: 3}"], ["bits -> map -> sum -> cut -> errors", SENT], 9, "rates clash"),
        (
            ["add: {type: adder}", "half: {type: gain, gain: 0.5}"],
            ["bits -> map -> add -> cut -> errors", "add -> half -> add.b", SENT],
            10,
            "has no delay",
        ),
        (
            ["add: {type: adder}", "late: {type: delay, samples: 0}"],
            ["bits -> map -> add -> cut -> errors", "add -> late -> add.b", SENT],
            10,
            "has no delay",
        ),
        (
            ["late: {type: delay}"],
            ["bits -> map -> cut -> errors", "late -> late", SENT],
            6,
            "nothing in it but delays",
        ),
        (
            ["other: {type: bit_source}"],
            ["bits -> map -> cut -> errors", "other -> errors.sent"],
            9,
            "carries none of the data",
        ),
        (["late: {type: delay, samples: 4e8}"], ["bits -> map -> late -> cut -> errors", SENT], 6, "MiB of buffers"),
    ],
)
def test_bad_wiring_is_pinned_to_its_line(tmp_path, extra, connections, line, words):
    found_line, cause = refusal(tmp_path, BASE + extra, connections)
    assert words in cause
    assert found_line == line


def test_a_diagram_needs_a_counter(tmp_path):
    assert "no error counter" in refusal(tmp_path, BASE[:2], ["bits -> map"])[1]


def test_two_clocks_must_agree():
    link = chain(MAPPER, {"type": "adder"}, SLICER, bits={"rate": 10})
    link["blocks"] |= {"other": {"type": "bit_source", "rate": 20}, "map": MAPPER}
    link["connections"].append("other -> map -> b1.b")
    with pytest.raises(BerflowError, match="rates clash"):
        experiment(link)


def test_a_value_in_the_signals_unit_must_have_that_unit():
    with pytest.raises(BerflowError, match="given in W, but the block's input is in A"):
        experiment("ppm_apd", thermal__sigma="1 pW")


def test_rates_follow_from_the_source():
    plan = experiment("ppm_apd", order=16, bit_rate="2 Mbit/s", samples_per_slot=5).plan
    rates = {path: plan.signals[Endpoint(path, "out")].rate for path in ("apd", "integrator", "decoder")}
    assert rates == pytest.approx({"apd": 40e6, "integrator": 8e6, "decoder": 2e6})


@pytest.mark.parametrize(("settings", "memory", "guard"), [({}, 30, 1), ({"tail": 0}, 20, 0), ({"order": 4}, 50, 1)])
def test_memory_and_guard_words_are_derived(settings, memory, guard):
    link = experiment("ppm_apd", **settings)
    assert (link.memory, link.guard_words) == (memory, guard)


@pytest.mark.parametrize("samples", [0, 1, 7, 10, 40, 1003])
@pytest.mark.parametrize("place", [1, 2, 3, 4])
def test_nobody_sets_the_counters_delay(samples, place):
    blocks = [
        {"type": "ppm_encoder", "order": 4, "samples_per_slot": 10},
        {"type": "nrz_mapper", "low": 0},
        {"type": "integrator"},
        {"type": "ppm_decoder"},
    ]
    blocks.insert(place, {"type": "delay", "samples": samples})
    assert measure(chain(*blocks), method="mc", bits=4000).errors == 0


@pytest.mark.parametrize(("direct", "echo"), [(1, 0.3), (0.3, 1)])
@pytest.mark.parametrize("ports", ["ab", "ba"])
def test_an_echo_stays_an_echo_on_either_input(direct, echo, ports):
    link = yaml.safe_load(f"""
        blocks:
          bits: {{type: bit_source}}
          map: {{type: nrz_mapper}}
          early: {{type: gain, gain: {direct}}}
          wait: {{type: delay, samples: 2}}
          late: {{type: gain, gain: {echo}}}
          sum: {{type: adder}}
          cut: {{type: slicer}}
          errors: {{type: error_counter}}
        connections:
          - bits -> map -> early -> sum.{ports[0]}
          - map -> wait -> late -> sum.{ports[1]}
          - sum -> cut -> errors.received
          - bits -> errors.sent
    """)
    assert measure(link, method="mc", bits=2000).errors == 0


def test_a_linear_loop_forgets_and_a_deciding_one_does_not():
    def loop(*feedback):
        link = chain(MAPPER, {"type": "adder"}, SLICER)
        link["blocks"] |= {"late": {"type": "delay"}, "half": {"type": "gain", "gain": 0.25}, "again": MAPPER}
        link["connections"] += [" -> ".join([*feedback, "late", "half", "b1.b"])]
        return link

    linear = loop("b1")
    del linear["blocks"]["again"]
    assert experiment(linear).guard_words in range(13, 17)  # 0.25^13.3 is 1e-8
    assert experiment(loop("b2", "again")).guard_words is None
