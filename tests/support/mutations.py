"""Hypothesis strategies that damage a good file a little, which reaches deeper than noise does."""

import copy

from hypothesis import strategies as st

AWKWARD = ["", "\x1b[2J", "<script>", "$x^$", "\ud800", "W", 0, -1, 1e-320, 1e300, 10**400, float("nan"), True, None]
json_values = st.recursive(
    st.sampled_from(AWKWARD) | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=4,
)


def _slots(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from _slots(value[key])


@st.composite
def mutated_json(draw, document):
    document = copy.deepcopy(document)
    for _ in range(draw(st.integers(1, 2))):
        slots = list(_slots(document))
        container, key = slots[draw(st.integers(0, len(slots) - 1))]
        if draw(st.integers(0, 4)):
            container[key] = draw(json_values)
        else:
            del container[key]
    return document


@st.composite
def mutated_bytes(draw, content):
    start = draw(st.integers(0, len(content)))
    inserted = draw(st.binary(max_size=4) | st.sampled_from([b",", b'"', b"\n", b"[", b"e999", b"-", b"9" * 5000]))
    return content[:start] + inserted + content[start + draw(st.integers(0, 20)) :]
