"""Reads a command line by the signature of the command's function.

This is argparse, because importing Typer would use up most of the time that a small run may take.
"""

import argparse
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, get_args, get_origin

from berflow.engine.errors import BerflowError, suggest

HELP_WIDTH = 100
VERBATIM = "\b\n"  # starts a paragraph of a docstring whose lines must stay as they are


class Argument:
    """Annotates a positional argument. Its value is a string, or a list of them if its type is a list."""

    def __init__(self, *names: str, metavar: str | None = None, help: str) -> None:
        self.names, self.metavar, self.help = names, metavar, help


class Option(Argument):
    """Annotates a flag, named after its parameter unless names are given.

    A list is repeatable, a `bool` is a switch, and a `bool | None` also has a form with --no-.
    """


def run_command(name: str, command: Callable[..., None], arguments: Sequence[str]) -> None:
    parser = _Parser(
        prog=f"berflow {name}",
        description="\n\n".join(map(_paragraph, inspect.cleandoc(command.__doc__ or "").split("\n\n"))),
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=30, width=HELP_WIDTH),
        allow_abbrev=False,
    )
    actions = [_add(parser, parameter) for parameter in inspect.signature(command).parameters.values()]
    parser.usage = " ".join(("%(prog)s", *filter(None, map(_usage, actions)), "[options]"))
    values, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown and unknown[0].startswith("-"):
        flag, known = unknown[0].partition("=")[0], [flag for action in actions for flag in action.option_strings]
        raise BerflowError(f"`berflow {name}` has no flag {flag}", suggest(flag, known))
    if unknown:
        cure = 'Put quotes round a value that has spaces in it, as in --set "power=12 pW".'
        raise BerflowError(f"'{unknown[0]}' belongs to no flag", cure)
    command(**vars(values))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BerflowError(message, f"See `{self.prog} --help`.")


def _add(parser: argparse.ArgumentParser, parameter: inspect.Parameter) -> argparse.Action:
    kind, declared = get_args(parameter.annotation)
    is_list = any(get_origin(part) is list for part in (kind, *get_args(kind)))
    required = parameter.default is parameter.empty
    details: dict[str, Any] = {"help": declared.help.replace("%", "%%")}
    if declared.metavar:
        details["metavar"] = declared.metavar
    if not required:
        details["default"] = parameter.default
    if not isinstance(declared, Option):
        details["nargs"] = "+" if is_list else None if required else "?"
        return parser.add_argument(parameter.name, **details)
    switches: dict[Any, Any] = {bool: "store_true", bool | None: argparse.BooleanOptionalAction}
    action = switches.get(kind, "append" if is_list else "store")
    names = declared.names or (f"--{parameter.name.replace('_', '-')}",)
    return parser.add_argument(*names, dest=parameter.name, action=action, required=required, **details)


def _usage(action: argparse.Action) -> str:
    if not action.option_strings:
        return str(action.metavar)
    return f"{action.option_strings[0]} {action.metavar}" if action.required else ""


def _paragraph(text: str) -> str:
    if text.startswith(VERBATIM):
        return textwrap.indent(text.removeprefix(VERBATIM), "  ")
    return textwrap.fill(text, HELP_WIDTH)
