"""What the loop round a user's per-sample function is handed."""

cdef struct Arguments:
    char **places  # of each argument at the first firing
    Py_ssize_t *strides  # items by which a pointer argument moves for each firing
    Py_ssize_t inputs  # how many of the arguments are inputs
    bint flawed  # set by the loop when it returns NaN or infinity
