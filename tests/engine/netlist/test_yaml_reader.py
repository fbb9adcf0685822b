import codecs

import pytest
import yaml

from berflow.engine.netlist import load_netlist
from support.netlist_blocks import LIBRARY, load, refusal, values

TEXT = """\
# café
parameters:
  power: 11.8 µW
blocks:
  lamp: {type: lamp, power: $power}
  box:
    type: box
    gain: 010
    shape: off
    label: no
    taps: [1e-9,2,3]
"""
EXPECTED = {"lamp": {"power": 1.18e-5}, "box": {"gain": 10, "shape": "off", "label": "no", "taps": (1e-9, 2, 3)}}


@pytest.fixture(autouse=True, params=["compiled parser", "Python parser"])
def parser(request, monkeypatch):
    if request.param == "Python parser":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)


SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: TEXT.encode(name) for name in ("cp1252", "cp1250", "mac-roman")},
    "big-endian mark": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "two encodings": b"# caf\xe9\n" + TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "tabs on blank lines": TEXT.replace("blocks:\n", "blocks:\n\t\n\t# a comment\n").encode(),
    "document marks": f"---\n{TEXT}---\n".encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_netlist_means_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "link.yaml").write_bytes(SAVED[form])
    assert values(load_netlist(tmp_path / "link.yaml", LIBRARY).resolve()) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("    gain", "\tgain", 8, "tab"),
        ("  lamp:", "\tlamp:", 5, "tab"),
        ("11.8", "11,8", 3, "decimal comma"),
        ("$power", "11,8 pW", 5, "'11,8 pW' has a decimal comma"),
        ("[1e-9,2,3]", "[0,5, 0,25]", 11, "'0,5' has a decimal comma"),
        ("[1e-9,2,3]", "[1,5 mW]", 11, "decimal comma"),
        ("$power", "max($power, 1 W)", 5, "quotes"),
        ("label: no", "gain: 2", 10, "repeated from line 8"),
        ("$power}", "$power", 5, "Close the bracket"),
        ("gain: 010", "gain:010", 8, "space after the colon"),
        ("type: box", "type:box", 7, "space after the colon"),
        ("power: $power", "power:$power", 5, "space after the colon"),
        ("010", "!!python/object/apply:os.getcwd []", 8, "no YAML tags"),
        ("010", "&a [*a]", 8, "inside its own"),
        ("010", "1\0", 8, "not text"),
        ("blocks:", "---\nblocks:", 5, "second YAML document"),
        ("# café", "```yaml", 1, "Markdown fence"),
        ("type: box", "type: BOX", 7, "Did you mean 'box'?"),
        ("label: no", "[a]: 1", 10, "plain name"),
    ],
)
def test_slips_are_named_at_their_line(tmp_path, old, new, line, words):
    error = refusal(lambda: load(tmp_path, TEXT.replace(old, new)).resolve())
    assert words in str(error)
    assert str(error.location) == f"{tmp_path / 'link.yaml'}:{line}"


def test_anchors_and_merges(tmp_path):
    text = """
        blocks:
          a: &first {type: box, gain: 2, order: 4}
          b: *first
          c: {gain: 3, <<: *first}
        """
    assert [block["gain"] for block in values(load(tmp_path, text).resolve()).values()] == [2, 2, 3]
