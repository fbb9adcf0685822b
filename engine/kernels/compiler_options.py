"""How every Cython module is compiled, built-in or a user's."""

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}

# The two maths flags let loops with square roots and comparisons vectorise. Contraction is off so that a loop's
# vector body and scalar tail round alike, which keeps results independent of the chunk size.
C_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
