"""Pins whatever goes wrong inside a block's code to the block, and to a line that the user can open."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from berflow.engine.base.cancel import Cancelled
from berflow.engine.base.errors import BerflowError, BlockError, last_place
from berflow.engine.netlist.diagram import Node


@contextmanager
def blaming(path: str, node: Node) -> Iterator[None]:
    try:
        yield
    except BlockError as error:
        location = node.value_locations.get(error.parameter or "", node.location)
        raise BerflowError(f"block '{path}': {error.cause}", error.cure, location) from None
    except (BerflowError, Cancelled):
        raise
    except (Exception, SystemExit) as error:
        if is_built_in(node.block_type) and not isinstance(error, ArithmeticError | MemoryError):
            raise
        raise _failure(path, node, error) from error


def is_built_in(block_type: type) -> bool:
    return block_type.__module__.startswith("berflow.blocks.")


def _failure(path: str, node: Node, error: BaseException) -> BerflowError:
    cause = f"block '{path}' failed with {type(error).__name__}: {error}"
    if is_built_in(node.block_type):
        return BerflowError(cause, "One of its values is too large or too small to compute with.", node.location)
    own = [cls for cls in node.block_type.__mro__ if not cls.__module__.startswith("berflow.")]
    files = [member.__code__.co_filename for cls in own for member in vars(cls).values() if inspect.isfunction(member)]
    files += [getattr(sys.modules.get(cls.__module__), "__file__", None) or "" for cls in own]
    location = last_place(error, files) or node.location
    return BerflowError(cause, f"Mend the code of the block type '{node.block_type.type_name}'.", location)
