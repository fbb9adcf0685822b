"""Finds the per-sample functions in a .pyx file, and writes the vectorised loop round each."""

import re
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.block import snake_case

LOOPS = "berflow_loops"  # the module's dict of loop addresses
VARIATES = {"normal": "normals", "normals": "normals", "uniform": "uniforms", "uniforms": "uniforms"}


class CType(NamedTuple):
    stored_as: str
    dtype: str


_BIT = CType("unsigned char", "uint8")
_TYPES = {
    "double": CType("double", "float64"),
    "double complex": CType("double complex", "complex128"),
    "bint": _BIT,
    "unsigned char": _BIT,
    "uint8_t": _BIT,
    "int": CType("int", "int32"),
    "int32_t": CType("int", "int32"),
    "Py_ssize_t": CType("Py_ssize_t", "intp"),
}
_TYPE_CURE = "Use double, double complex, bint (for a pointer, unsigned char), int or Py_ssize_t."
_CLASS = re.compile(r"(?m)^class\s+(\w+)|^\s+type_name\s*=\s*[\"'](\w+)")
_HEADER = re.compile(r"(?m)^cdef +(?:inline +)?([\w *]*?) *\b(\w+) *\(((?:[^()#]|#.*\n)*)\)([^:\n]*):")
_ARGUMENT = re.compile(r"(const )?([\w ]+?) ?([ *]) ?(\w+)")


class Argument(NamedTuple):
    name: str
    type: CType
    is_pointer: bool
    is_const: bool


class Function(NamedTuple):
    name: str
    result: CType | None
    arguments: list[Argument]
    location: Location


def with_loops(source: str, file: str) -> tuple[str, list[Function]]:
    """The source to compile, in which the user's lines keep their numbers, and the functions named after its blocks."""
    names = {written or snake_case(class_name) for class_name, written in _CLASS.findall(source)}
    functions = []

    def completed(header: re.Match[str]) -> str:
        result, name, arguments, ending = header.groups()
        if name not in names:
            return header[0]
        location = Location(file, source.count("\n", 0, header.start()) + 1)
        if set(ending.split()) - {"noexcept", "nogil"}:
            cause = f"the per-sample function '{name}' can neither raise nor hold the GIL"
            raise BerflowError(cause, f"Remove '{ending.strip()}', and check values in `configure`.", location)
        parts = [" ".join(part.split()) for part in re.sub("#.*", "", arguments).split(",")]
        returned = None if result == "void" else _type(result, f"the result of '{name}'", location)
        functions.append(Function(name, returned, [_argument(part, location) for part in parts if part], location))
        return f"cdef inline {result} {name}({arguments}) noexcept nogil:"

    lines = [
        _HEADER.sub(completed, source),
        "from berflow.engine.kernels._kernel cimport Call as bf_Call",
        "from berflow.engine.kernels._per_sample cimport Arguments as bf_Arguments, flaw as bf_flaw",
        f"{LOOPS} = {{}}",
        *map(_loop, functions),
    ]
    return "\n".join(lines), functions


def _type(written: str, what: str, location: Location) -> CType:
    if written not in _TYPES:
        raise BerflowError(f"{what} cannot have the type '{written or 'object'}'", _TYPE_CURE, location)
    return _TYPES[written]


def _argument(written: str, location: Location) -> Argument:
    if not (parts := _ARGUMENT.fullmatch(written)):
        cause = f"cannot use the argument '{written}'"
        raise BerflowError(cause, "Write a C type and a name, such as 'double x' or 'double *state'.", location)
    const, type_name, mark, name = parts.groups()
    type_name += " *" if (type_name, mark) == ("bint", "*") else ""  # which is as wide as an int
    return Argument(name, _type(type_name, f"the argument '{name}'", location), mark == "*", bool(const))


def _loop(function: Function) -> str:
    """Only the block's class knows how many arguments are inputs, so there is a loop for each possible number."""
    name = f"berflow_loop_{function.name}"
    lines = [
        'cdef extern from "simd.h" nogil:',
        f'    """\n    BF_VECTORISE({name})\n    """',
        f"    void {name}_vectorised(bf_Call *, void *, Py_ssize_t)",
        f'cdef inline void {name} "{name}"(bf_Call *bf_call, void *bf_state, Py_ssize_t bf_count) noexcept nogil:',
        "    cdef bf_Arguments *bf_given = <bf_Arguments *>bf_state",
        "    cdef Py_ssize_t bf_i",
        "    cdef unsigned long long bf_flawed = 0",
    ]
    for index, argument in enumerate(function.arguments):
        stored = argument.type.stored_as
        lines.append(f"    cdef {stored} *bf_place{index} = <{stored} *>bf_given.places[{index}]")
        if argument.is_pointer:
            lines.append(f"    cdef Py_ssize_t bf_stride{index} = bf_given.strides[{index}]")
        else:
            lines.append(f"    cdef {stored} bf_value{index} = bf_place{index}[0]")
    if function.result:
        stored = function.result.stored_as
        lines += [f"    cdef {stored} bf_y", f"    cdef {stored} *bf_out = <{stored} *>bf_call.outputs[0]"]
    most_inputs = {_call(function, inputs): inputs for inputs in range(len(function.arguments) + 1)}
    for number, (call, inputs) in enumerate(most_inputs.items()):
        lines += [f"    {'elif' if number else 'if'} bf_given.inputs <= {inputs}:"]
        lines += ["        for bf_i in range(bf_count):", *(f"            {line}" for line in _body(function, call))]
    lines += ["    bf_given.flawed = bf_flawed != 0", f"{LOOPS}['{function.name}'] = <size_t>&{name}_vectorised"]
    return "\n".join(lines)


def _call(function: Function, inputs: int) -> str:
    def passed(index: int, argument: Argument) -> str:
        if argument.is_pointer:
            return f"bf_place{index} + bf_i * bf_stride{index}"
        return f"bf_place{index}[bf_i]" if index < inputs or argument.name in VARIATES else f"bf_value{index}"

    return f"{function.name}({', '.join(passed(*each) for each in enumerate(function.arguments))})"


def _body(function: Function, call: str) -> list[str]:
    if function.result is None:
        return [call]
    if function.result is _BIT:
        return [f"bf_out[bf_i] = {call} != 0"]
    parts = {"float64": ["bf_y"], "complex128": ["bf_y.real", "bf_y.imag"]}.get(function.result.dtype, [])
    return [f"bf_y = {call}", "bf_out[bf_i] = bf_y", *(f"bf_flawed |= bf_flaw({part})" for part in parts)]
