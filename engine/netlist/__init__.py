"""From a YAML file or a dict to a flat, checked diagram."""

from berflow.engine.netlist.arithmetic import parse_quantity
from berflow.engine.netlist.checks import read_value
from berflow.engine.netlist.loader import load_netlist
from berflow.engine.netlist.netlist import Netlist
from berflow.engine.netlist.sweep import count_points, parse_sweep, sweep_points
from berflow.engine.netlist.tree import Override
from berflow.engine.netlist.units import best_prefix, format_quantity

__all__ = [
    "Netlist",
    "Override",
    "best_prefix",
    "count_points",
    "format_quantity",
    "load_netlist",
    "parse_quantity",
    "parse_sweep",
    "read_value",
    "sweep_points",
]
