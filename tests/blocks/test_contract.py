"""Every built-in block keeps the contract.

A block is checked with values guessed from its declaration, in the shipped netlists that use it, and in the cases of
cases/FAMILY.py. Such a file may list CASES, each (type, parameters) or (type, parameters, options of check_block), and
NETLISTS, as dicts, for blocks that need others in front of them. A block for which none of these works fails.
SHRUNK gives parameters that make a slow shipped netlist quick.
"""

import functools
import runpy
from pathlib import Path

import pytest

from berflow.blocks import library
from berflow.engine.base.errors import BerflowError
from berflow.engine.contract.checks import check_contract
from berflow.engine.contract.rig import Rig
from berflow.engine.planning.plan import Plan
from berflow.studies.sources import shipped_netlists
from berflow.testing import check_block
from support.systems import diagram

CASE_FOLDER = Path(__file__).with_name("cases")
TABLES = [runpy.run_path(str(path)) for path in sorted(CASE_FOLDER.glob("*.py"))]
CASES = [case for table in TABLES for case in table.get("CASES", ())]
NETLISTS = [netlist for table in TABLES for netlist in table.get("NETLISTS", ())]
SHRUNK = {name: parameters for table in TABLES for name, parameters in table.get("SHRUNK", {}).items()}


@pytest.fixture(autouse=True)
def beside_the_cases(monkeypatch):
    monkeypatch.chdir(CASE_FOLDER)


def guess(declared):
    if declared.kind in ("numbers", "complex_numbers"):
        return [0.5, 1.0, -0.25]
    if declared.choices:
        return declared.choices[0]
    low = next((limit for limit in (declared.minimum, declared.above) if limit is not None), 0)
    high = next((limit for limit in (declared.maximum, declared.below) if limit is not None), low + 6)
    value = min(low + 3, (low + high) / 2)
    return f"{value} dB" if declared.unit == "dB" else int(value) if declared.kind == "integer" else value


def passes_with_guesses(block):
    """False if the block refuses the guesses before it runs."""
    values = {name: guess(declared) for name, declared in block.parameters.items() if declared.required}
    try:
        check_block(block, values)
    except BerflowError:
        return False
    return True


@functools.cache
def uses():
    """Each type's places in netlists: the first in each shipped one, and all in the cases."""
    found = {}
    for netlist in (*shipped_netlists(), *NETLISTS):
        is_shipped = isinstance(netlist, str)
        plan = Plan(diagram(netlist, **SHRUNK.get(netlist, {}) if is_shipped else {}), needs_counter=False)
        for path, block in plan.blocks.items():
            if block.pure_delay is None:
                key = netlist if is_shipped else (id(netlist), path)
                found.setdefault(block.type_name, {}).setdefault(key, (plan, path))
    return found


@pytest.mark.parametrize("name", library())
def test_block(name):
    places = list(uses().get(name, {}).values())
    for plan, path in places:
        with plan.blaming(path):
            check_contract(Rig(plan, path, firings=512, items=1 << 14))
    guessed = passes_with_guesses(library()[name])
    assert guessed or places or name in [case[0] for case in CASES], f"add a case for {name} to {CASE_FOLDER}"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_case(case):
    name, parameters, *options = case
    check_block(library()[name], parameters, **(options[0] if options else {}))
