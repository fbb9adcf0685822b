"""A declaration that the engine cannot use is refused by name, and the manual accounts for every public name."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

from berflow import BerflowError, Block, Decider, Port, RandomBlock, parameter
from berflow.testing import run_block
from support.user_blocks import Laplace, Threshold, variant


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("kernel", np.ones(3), "one of its methods"),
        ("boundaries", [0.0], "one of its methods"),
        ("history", [], "choose another"),
        ("work", np.zeros(3), "choose another"),
        ("picks", [0], "choose another"),
        ("fixed_rate", "1 kHz", "a number above 0"),
        ("consumes", {"input": 1}, "no such port"),
        ("consumes", 2, "Set them in `configure`"),
    ],
)
def test_an_attribute_that_prepare_must_not_set(name, value, words):
    with pytest.raises(BerflowError, match=rf"(?s)`{name}`.*{words}"):
        run_block(variant(Threshold, prepare=lambda self: setattr(self, name, value)), [1.0, 2.0])


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: variant(Block, inputs=["a", "b"]), "`inputs` of Block are no dict"),
        (lambda: variant(Block, outputs={"a.b": "real"}), "`outputs` of Block are no dict"),
        (lambda: variant(Laplace, inputs={"in": "real", "control": "real"}), "input called 'control'"),
        (lambda: parameter(1, kind="int"), "Did you mean 'integer'"),
        (lambda: parameter("1 pW", unit="W"), "a number in SI units"),
    ],
)
def test_a_faulty_class_is_refused_where_it_is_defined(declare, words):
    with pytest.raises(BerflowError, match=words):
        declare()


def test_the_manual_names_every_attribute_and_argument():
    page = (Path(__file__).parents[3] / "docs/custom-blocks.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    names = {*dir(RandomBlock), *dir(Decider), *Block.__annotations__}
    names |= {*inspect.signature(parameter).parameters, *inspect.signature(Port).parameters}
    assert {name for name in names if not name.startswith("_")} <= documented
