"""The biases that a netlist writes, as they stand or tuned."""
