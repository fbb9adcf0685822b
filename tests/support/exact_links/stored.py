"""The netlists of `tests/data/links/`. Beside them, `exact.json` gives each one's BER and how it was computed."""

import json
from pathlib import Path

import yaml

from support.exact_links.link import Link

FOLDER = Path(__file__).parents[2] / "data" / "links"


def listed():
    exact = json.loads((FOLDER / "exact.json").read_text())
    return [Link(name, yaml.safe_load((FOLDER / f"{name}.yaml").read_text()), exact[name]["ber"]) for name in exact]
