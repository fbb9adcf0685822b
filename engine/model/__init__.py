"""What a block declares: its ports, parameters, biases and roles."""
