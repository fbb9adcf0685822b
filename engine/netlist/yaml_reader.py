"""YAML text to a tree. Scalars stay text, so YAML's guesses (no is false, 010 is eight) never apply."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.netlist.tree import Budget, Raw, check_nesting, cost, quoted, too_deep

_ENDS_WHOLE = re.compile(r"(?<![\w.])\d+$")
_DECIMALS = re.compile(r"0\d|\d++ *[^\W\deEij]")  # 0,05 is hardly 0 beside 5, nor 1,5 pW 1 W beside 5 pW
_NULLS = ("", "~", "null", "Null", "NULL")
DECIMAL_COMMA_CURE = "Write a decimal point and no thousands separator, as in 1200.5. A list is written [1, 2]."


def read_yaml(text: str, file: str, budget: Budget) -> Raw:
    # A line of nothing but tabs, or tabs before a comment, is harmless, yet YAML refuses it.
    text = re.sub(r"(?m)^ *\t[ \t]*(?=#|$)", "", text)
    try:
        return _Reader(text, file, budget).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text.split("\n"), file) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, BerflowError):
            raise
        raise BerflowError("this is not valid YAML", "Check its escapes and tags.", Location(file)) from None


def _syntax_error(error: yaml.MarkedYAMLError, lines: list[str], file: str) -> BerflowError:
    found = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    begun = min(error.context_mark.line, found) if error.context_mark else found
    context = error.context or ""
    if "nesting depth" in (error.problem or ""):  # some builds of the parser look far ahead, and stop first
        return too_deep("lists and mappings", Location(file, found + 1))
    if re.match(r" *(- *)?\t", lines[found]):
        return BerflowError("this line is indented with a tab", "Indent with spaces.", Location(file, found + 1))
    if lines[found].startswith("```"):
        return BerflowError("this line is a Markdown fence", "Remove the lines of ```.", Location(file, found + 1))
    line, cure = found, "Check the indentation, and put quotes round text that holds ': ' or starts with a symbol."
    if "flow" in context or "quoted" in context:
        line, cure = begun, "Close the bracket or quote that opens here, and put commas between its items."
    elif "simple key" in context:
        line, cure = begun, "Write 'name: value', with a space after the colon."
    elif "mapping values" in (error.problem or "") and found and re.match(r"\s*\w+:\S", lines[found - 1]):
        line, cure = found - 1, "Put a space after the colon."
    return BerflowError(f"this is not valid YAML: {error.problem}", cure, Location(file, line + 1))


class _Reader:
    """Builds the tree from the parser's events, so that limits apply before anything large exists."""

    def __init__(self, text: str, file: str, budget: Budget) -> None:
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.file = file
        self.budget = budget
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, height
        self.deepest = 0
        self.location = Location(file)

    def place(self, event: Any) -> Location:
        if (line := event.start_mark.line + 1) != self.location.line:
            self.location = Location(self.file, line)
        return self.location

    def document(self) -> Raw:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                if root is None:
                    root = self.node(event, self.place(event), 0)
                elif getattr(event, "value", None) != "":
                    cause = "the file holds a second YAML document"
                    raise BerflowError(cause, "Remove the '---' above, or split the file.", self.place(event))
        return root or Raw(None, Location(self.file))

    def node(self, event: Any, location: Location, depth: int) -> Raw:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), location, depth)
        if event.tag:
            cause = f"a netlist takes no YAML tags, such as {quoted(event.tag)}"
            raise BerflowError(cause, "Remove the tag, or put quotes round text that starts with '!'.", location)
        if isinstance(event, yaml.ScalarEvent):
            value: Any = None if not event.style and event.value in _NULLS else event.value
            size, height = cost(value), 0
            self.budget.spend(size, location)
        else:
            check_nesting(depth + 1, "lists and mappings", location)
            spent, deepest, self.deepest = self.budget.spent, self.deepest, depth + 1
            self.budget.spend(1, location)
            read = self.sequence if isinstance(event, yaml.SequenceStartEvent) else self.mapping
            value = read(depth + 1, bool(event.flow_style))
            size, height = self.budget.spent - spent, self.deepest - depth
            self.deepest = max(self.deepest, deepest)
        if event.anchor:
            self.anchors[event.anchor] = value, size, height
        return Raw(value, location)

    def alias(self, anchor: str, location: Location, depth: int) -> Raw:
        if anchor not in self.anchors:
            cause = f"the alias {quoted('*' + anchor)} has no finished anchor above it"
            raise BerflowError(cause, "Define the anchor first; an alias cannot stand inside its own.", location)
        value, size, height = self.anchors[anchor]
        self.budget.spend(size, location)
        self.deepest = max(self.deepest, depth + height)
        check_nesting(self.deepest, "lists and mappings", location)
        return Raw(value, location)

    def sequence(self, depth: int, flow: bool) -> list[Raw]:
        items, previous, commas = [], None, []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if flow and previous:
                commas.append(self.round_comma(previous, event))
            items.append(self.node(event, self.place(event), depth))
            previous = event
        check_commas(commas, [item.location for item in items])
        return items

    def mapping(self, depth: int, flow: bool) -> dict[str, Raw]:
        found: dict[str, Raw] = {}
        previous = None
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            location = self.place(key)
            if not isinstance(key, yaml.ScalarEvent):
                raise BerflowError("a key must be a plain name", "Write 'name: value'.", location)
            if flow and _splits_number(*(comma := self.round_comma(previous, key))):
                raise _decimal_comma(*comma, self.place(previous))
            if key.value in found:
                cause = f"the key {quoted(key.value)} is repeated from line {found[key.value].location.line}"
                raise BerflowError(cause, "Remove or rename one of the two.", location)
            previous = next(self.events)
            found[key.value] = self.node(previous, location, depth)
        if (merged := found.pop("<<", None)) is None:
            return found
        for source in merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                raise BerflowError("'<<' can merge only mappings", "Write '<<: *anchor'.", merged.location)
            found.update({name: item for name, item in source.value.items() if name not in found})
        return found

    def round_comma(self, before: Any, after: Any) -> tuple[str, str]:
        """Two items of { } or [ ], as `check_commas` takes them. What is not plain text is left out."""
        if not (isinstance(before, yaml.ScalarEvent) and isinstance(after, yaml.ScalarEvent)) or before.style:
            return "", " " * (_gap(before, after) > 1) if before else ""
        if "(" in before.value and before.value.count("(") > before.value.count(")"):
            cause = f"a comma ends {quoted(before.value)} before its bracket closes"
            raise BerflowError(cause, "Inside { } or [ ], put quotes round arithmetic with commas.", self.place(before))
        gap = _gap(before, after)
        return before.value, " " if gap > 1 else after.value if gap == 1 and not after.style else ""


def check_commas(commas: Sequence[tuple[str, str]], locations: Sequence[Location] = ()) -> None:
    """Refuses a list with decimal commas. Each comma comes as the item before it and the text right after it."""
    marks = "".join("?" if _splits_number(*comma) else " " if comma[1][:1] == " " else "," for comma in commas)
    # [1,5] and [1,5,2] are whole numbers, but the spacing of [1,5, 2,5] gives it away.
    oddly_spaced = " " in marks and "??" not in marks
    for index, (before, after) in enumerate(commas):
        if marks[index] == "?" and (oddly_spaced or before == "-0" or _DECIMALS.match(after)):
            raise _decimal_comma(before, after, locations[index] if locations else None)


def _splits_number(before: str, after: str) -> bool:
    return after[:1].isdigit() and (before.isdigit() or bool(_ENDS_WHOLE.search(before[-40:])))


def _decimal_comma(before: str, after: str, location: Location | None) -> BerflowError:
    return BerflowError(f"{quoted(f'{before},{after}')} has a decimal comma", DECIMAL_COMMA_CURE, location)


def _gap(before: Any, after: Any) -> int:
    """The characters between two items of one line; 0 if they are on two."""
    return after.start_mark.column - before.end_mark.column if after.start_mark.line == before.end_mark.line else 0
