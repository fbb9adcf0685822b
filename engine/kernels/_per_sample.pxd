"""What the loop round a user's per-sample function is handed."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef struct Arguments:
    char **places  # of each argument at the first firing
    Py_ssize_t *strides  # items by which a pointer argument moves for each firing
    Py_ssize_t inputs  # how many of the arguments are inputs
    bint flawed  # set by the loop when it returns NaN or infinity


cdef inline uint64_t flaw(double value) noexcept nogil:
    """0 unless the value is NaN or infinite. A loop that joins these with | vectorises well."""
    cdef double difference = value - value
    cdef uint64_t bits
    memcpy(&bits, &difference, sizeof(bits))
    return bits
