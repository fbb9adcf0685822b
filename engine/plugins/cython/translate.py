"""Cython's command line, with Python's rules for / // and %, but no exception when nogil code divides a float by 0.

Cython offers only both or neither: with `cdivision`, 1 / 2 is 0; without it, every division gets a test that stops
its loop from vectorising and that has nowhere to raise. The engine finds the infinity in the block's output instead.
"""

from typing import Any

from Cython.Compiler.ExprNodes import DivNode
from Cython.Compiler.Main import main

_analyse = DivNode.analyse_operation


def _analyse_division(node: Any, scope: Any) -> Any:
    result = _analyse(node, scope)
    if getattr(scope, "nogil", False) and not node.type.is_int:
        node.zerodivision_check = False
    return result


if __name__ == "__main__":
    DivNode.analyse_operation = _analyse_division
    main(command_line=1)
