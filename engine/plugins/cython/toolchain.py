"""The C compiler as the environment sets it up."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

HEADER_PATHS = ("CPATH", "C_INCLUDE_PATH")
# What GCC and Clang read, and then what the usual wrappers round them do.
VARIABLES = (
    *HEADER_PATHS,
    *("CC", "LIBRARY_PATH", "LD_RUN_PATH", "COMPILER_PATH", "GCC_EXEC_PREFIX", "CCC_OVERRIDE_OPTIONS"),
    *("SDKROOT", "MACOSX_DEPLOYMENT_TARGET", "CFLAGS", "CPPFLAGS", "LDFLAGS"),
)


def chosen_command() -> list[str]:
    """The words of CC."""
    try:
        return shlex.split(os.environ.get("CC", ""))
    except ValueError:  # an open quote: no such compiler will be found
        return [os.environ["CC"]]


def commands() -> list[list[str]]:
    """The compilers to look for, in order."""
    return [chosen] if (chosen := chosen_command()) else [_configured("CC") or ["cc"], ["cc"]]


def compiler() -> list[str] | None:
    return next((command for command in commands() if shutil.which(command[0])), None)


def linker_flags() -> list[str]:
    return _configured("LDSHARED")[len(_configured("CC")) :] or ["-shared"]


def settings() -> dict[str, str]:
    """What has a say in a build, apart from files."""
    found = {name: os.environ[name] for name in VARIABLES if os.environ.get(name)}
    if any("=native" in value for value in found.values()):  # machines may share a cache, but not a processor
        found["machine"] = platform.node()
    return found | {"linker": shlex.join(linker_flags())}


def programs() -> list[str] | None:
    """A stamp for each file that the command names, such as a wrapper or a file of flags. None with no compiler."""
    if (command := compiler()) is None:
        return None
    files = (Path(shutil.which(word) or word.removeprefix("@")) for word in command)
    return [
        f"{file.resolve()} {file.stat().st_size} {file.stat().st_mtime_ns}" for file in files if os.path.isfile(file)
    ]


def header_folders() -> list[Path]:
    """Those that the user has added. An empty entry is the current folder."""
    listed = (entry for name in HEADER_PATHS if os.environ.get(name) for entry in os.environ[name].split(os.pathsep))
    return [Path(folder) for folder in (*_values_of("-I|-isystem|-iquote|-idirafter"), *listed)]


def macros() -> list[str]:
    return _values_of("-D")


def search_path(command: list[str]) -> list[str]:
    """Every folder in which the compiler says that it looks for headers, also those that do not exist yet."""
    asking = [*command, "-E", "-v", "-x", "c", os.devnull]
    said = subprocess.run(asking, env=os.environ | {"LC_ALL": "C"}, capture_output=True, check=False).stderr
    before, _, listed = os.fsdecode(said).partition("End of search list")[0].partition("search starts here")
    return [*re.findall(r'nonexistent directory "(.+)"', before), *re.findall(r"(?m)^ (.+)", listed)]


def _values_of(flags: str) -> list[str]:
    return re.findall(rf"\0(?:{flags})\0?([^\0]+)", "\0".join(chosen_command()))


def _configured(name: str) -> list[str]:
    return shlex.split(sysconfig.get_config_var(name) or "")
