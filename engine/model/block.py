"""The declaration that every block makes, built-in or a user's."""

import copy
import inspect
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any, ClassVar

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Signal
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels.python_kernel import StatefulKernel
from berflow.engine.model.parameters import Parameter


@dataclass(frozen=True)
class Port:
    """A block's input or output.

    `kinds` is "bit", "symbol", "real" or "complex", or several joined by "|". The ports of one block that list
    several all take the same kind. A real signal is widened where a complex one is needed.
    """

    kinds: str
    meaning: str = ""
    _: KW_ONLY
    optional: bool = False
    aligned: bool = False  # the engine delays this input or the main one until their data is in step
    watched: ClassVar[bool] = False


class WatchedPort(Port):
    """An input that only a bias reads, so it may come at any rate and no kernel sees it."""

    watched = True


class Block:
    """One box of a diagram.

    A firing takes `consumes` items from each input and gives `produces` items on each output. The first input and
    the first output are the main ones. The engine calls `configure`, solves the rates, calls `prepare`, and then
    asks for a fresh `kernel` for every batch. A Python block defines `process` and leaves `kernel` alone.
    """

    type_name: ClassVar[str]  # the name in netlists; the class name in snake case unless set
    abstract: ClassVar[bool] = True  # not inherited
    bias_parameters: ClassVar[tuple[str, ...]] = ()  # those that change how errors are sought, not the BER
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    input_ports: ClassVar[Mapping[str, Port]] = {}
    output_ports: ClassVar[Mapping[str, Port]] = {}
    _engine_methods: ClassVar[tuple[str, ...]] = ()

    inputs: ClassVar[Mapping[str, Port | str]] = {"in": "real"}
    outputs: ClassVar[Mapping[str, Port | str]] = {"out": "real"}

    # Fixed by the end of configure.
    consumes: int | Mapping[str, int] = 1
    produces: int | Mapping[str, int] = 1
    fixed_rate: float | None = None  # firings a second, for a source that sets the diagram's clock

    # Fixed by the end of prepare. Lengths are in items of the main input.
    latency: float = 0  # by how much the data comes out late
    memory: float = 0  # earlier items that affect a firing; math.inf if there is no limit
    history: int = 0  # earlier items that the engine keeps in front of each input
    correlation: float = 0  # firings over which the block's own randomness stays correlated
    recording: int = 0  # firings after which a source that plays a recording starts again
    normals: int = 0  # standard normal variates a firing
    uniforms: int = 0  # variates a firing, uniform between 0 and 1
    linear: bool = False  # outputs are a time-invariant linear function of the inputs, plus terms free of them
    pure_delay: int | None = None  # the output is the main input this much later, so no kernel runs
    work: float = 1  # time for an item, in nanoseconds roughly; batches are sized by it
    chunk_firings: int = 1  # the fewest firings that suit a chunk, for a kernel that vectorises across them
    picks: tuple[int, ...] | None = None  # the only items of a firing's input that are read; negative for history

    signals: dict[str, Signal]  # of the connected inputs
    output_signals: dict[str, Signal]  # known once `prepare` has run
    firing_rate: float  # firings a second; known from prepare on
    _emitted: dict[str | None, dict[str, Any]]
    _warnings: list[str]

    def __init_subclass__(cls) -> None:
        cls.abstract = cls.__dict__.get("abstract", False)
        if "type_name" not in cls.__dict__:
            cls.type_name = snake_case(cls.__name__)
        names = dict.fromkeys(name for base in reversed(cls.__mro__) for name in vars(base))
        cls.parameters = {name: value for name in names if isinstance(value := getattr(cls, name, None), Parameter)}
        cls._engine_methods = tuple(name for name, value in _engine_names(cls).items() if inspect.isfunction(value))
        _check_parameter_names(cls)
        cls.input_ports = _ports(cls, "inputs")
        cls.output_ports = _ports(cls, "outputs")

    def __init__(self, **values: Any) -> None:
        for name, declared in self.parameters.items():
            if declared.required and name not in values:
                raise TypeError(f"{self.type_name} needs a value for '{name}'")
            setattr(self, name, values.pop(name, declared.default))
        if values:
            raise TypeError(f"{self.type_name} has no parameter '{next(iter(values))}'")
        self.signals = {}
        self.output_signals = {}
        self._emitted = {}
        self._warnings = []

    @property
    def input(self) -> Signal:
        """The signal on the main input, or on the first that carries the data if the main one does not."""
        port = data_input(self)
        return Signal() if port is None else self.signals[port]

    def emit(self, port: str | None = None, **changes: Any) -> None:
        """Say how the signal on an output (on all, by default) differs from the one on the main input."""
        self._emitted.setdefault(port, {}).update(changes)

    def warn(self, message: str) -> None:
        """From `configure` or `prepare`: say why the block's output will be wrong, and the cure.

        The diagram still runs, but the results that depend on the block are untrusted.
        """
        self._warnings.append(message)

    def configure(self) -> None:
        """Check the parameters, and settle `consumes` and `produces`. Rates are not known yet."""

    def prepare(self) -> None:
        """Work out whatever depends on the rates, and the latency and memory."""

    def start(self) -> None:
        """Set the state of a Python block at the start of a batch."""

    def kernel(self) -> Kernel:
        """A kernel in its starting state."""
        return StatefulKernel(lambda: started_copy(self))


def started_copy(block: Block) -> Block:
    """For one kernel to change as it likes."""
    running = copy.deepcopy(block)
    running.start()
    return running


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _engine_names(cls: type[Block]) -> dict[str, Any]:
    """What a block type inherits from the engine's own classes, other than parameters."""
    bases = (base for base in cls.__mro__ if base.__module__.startswith("berflow.engine."))
    members = (member for base in bases for member in vars(base).items())
    return {name: value for name, value in members if not isinstance(value, Parameter) and not name.startswith("__")}


def _check_parameter_names(cls: type[Block]) -> None:
    taken = {"type", "process", *Block.__annotations__, *_engine_names(cls)}
    for name, value in vars(cls).items():
        if isinstance(value, Parameter) and name in taken:
            raise BerflowError(
                f"{cls.__name__} cannot have a parameter called '{name}', which means something to the engine",
                f"Rename it, for example to '{name}_value'.",
            )


def _ports(cls: type[Block], side: str) -> dict[str, Port]:
    declared = getattr(cls, side)
    if not isinstance(declared, Mapping) or not all(str(name).isidentifier() for name in declared):
        raise BerflowError(
            f"the `{side}` of {cls.__name__} are no dict of kinds by name",
            f'Write {side} = {{"a": "real", "b": "bit"}}, with names of letters, digits and underscores.',
        )
    return {name: Port(port) if isinstance(port, str) else port for name, port in declared.items()}


def consumed(block: Block, port: str) -> int:
    """Items that one firing takes from an input."""
    return block.consumes.get(port, 1) if isinstance(block.consumes, Mapping) else block.consumes


def produced(block: Block, port: str) -> int:
    """Items that one firing gives on an output."""
    return block.produces.get(port, 1) if isinstance(block.produces, Mapping) else block.produces


def emitted(block: Block, port: str) -> dict[str, Any]:
    """What the block has said about the signal on an output."""
    return block._emitted.get(None, {}) | block._emitted.get(port, {})


def wired_inputs(block: Block) -> list[str]:
    """The inputs that the block's kernel sees, connected or not."""
    return [name for name, port in block.input_ports.items() if not port.watched]


def data_input(block: Block) -> str | None:
    """The first connected input that carries the counted data; or else any data, or else anything."""
    wired = (name for name in wired_inputs(block) if name in block.signals)
    return min(wired, key=lambda name: data_rank(block.signals[name]), default=None)


def lead_input(block: Block) -> str | None:
    """The input that times a block's outputs: the one on which the data comes first, so an echo stays an echo."""

    def rank(name: str) -> tuple[bool, int, float]:
        signal = block.signals[name]
        return block.input_ports[name].aligned, data_rank(signal), (signal.latency or 0) / consumed(block, name)

    return min((name for name in wired_inputs(block) if name in block.signals), key=rank, default=None)


def data_rank(signal: Signal) -> int:
    """0 for the counted data, 1 for other data such as crosstalk, and 2 for none."""
    return 2 if signal.latency is None else int(signal.foreign)


def blocks_in(module: ModuleType, *, abstract: bool = False) -> dict[str, type[Block]]:
    """The blocks that a module defines, by type name."""
    classes = (value for value in vars(module).values() if isinstance(value, type) and issubclass(value, Block))
    own = (cls for cls in classes if cls.__module__ == module.__name__)
    return {cls.type_name: cls for cls in own if abstract or not cls.abstract}
