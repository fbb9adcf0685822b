"""Reads a command line by the signature of the command's function.

This is argparse, because importing Typer would use up most of the time that a small run may take.
"""

import argparse
import difflib
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, get_args, get_origin

from berflow.cli.streams import terminal_width, write_out
from berflow.engine.base.errors import BerflowError

HELP_WIDTH = 100
NARROWEST_HELP = 50
SEARCH_FLAGS = {"--vary": "`berflow optimize` and `berflow solve`", "--ber": "`berflow solve`"}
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
    width = max(min(terminal_width() or HELP_WIDTH, HELP_WIDTH), NARROWEST_HELP)
    paragraphs = inspect.cleandoc(command.__doc__ or "").split("\n\n")
    parser = _Parser(
        prog=f"berflow {name}",
        description="\n\n".join(_paragraph(text, width) for text in paragraphs),
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=30, width=width),
        allow_abbrev=False,
    )
    required_first = sorted(inspect.signature(command).parameters.values(), key=lambda p: p.default is not p.empty)
    actions = [_add(parser, parameter) for parameter in required_first]
    parser.usage = " ".join(("%(prog)s", *dict.fromkeys(map(_usage, actions))))
    values, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown:
        raise _stray(unknown[0], parser.prog, [flag for action in actions for flag in action.option_strings])
    command(**vars(values))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BerflowError(message, f"See `{self.prog} --help`.")

    def print_help(self, file: Any = None) -> None:
        write_out(self.format_help())


def _stray(word: str, program: str, flags: Sequence[str]) -> BerflowError:
    """Guess what was meant by a word that the command has no place for."""
    see_help = f"See `{program} --help`."
    if not word.startswith("-"):
        if "--set" not in flags or ("." in word and "=" not in word):  # a file's name, probably
            cure = see_help
        elif "=" in word:
            cure = f"Each value needs a flag of its own, as in --set {word}."
        else:
            cure = 'Put quotes round a value that has spaces in it, as in --set "power=12 pW".'
        return BerflowError(f"'{word}' belongs to no flag", cure)
    flag = word.partition("=")[0]
    bare = [each.lstrip("-") for each in flags]  # the dashes alone would make any two short flags look alike
    if flag in SEARCH_FLAGS:
        cure = f"That is a flag of {SEARCH_FLAGS[flag]}."
    elif near := difflib.get_close_matches(flag.lower().lstrip("-"), bare, n=1):
        cure = f"Did you mean '--{near[0]}'?"
    else:
        cure = f"To change a value of the netlist, write --set NAME=VALUE. {see_help}" if "--set" in flags else see_help
    return BerflowError(f"`{program}` has no flag {flag}", cure)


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
    return f"{action.option_strings[0]} {action.metavar}" if action.required else "[options]"


def _paragraph(text: str, width: int) -> str:
    if text.startswith(VERBATIM):
        return textwrap.indent(text.removeprefix(VERBATIM), "  ")
    return textwrap.fill(text, width)
