"""Independent trials, whose variates and wires an estimator may read and change."""
