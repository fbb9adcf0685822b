"""De Bruijn sequences."""

import random


def de_bruijn_sequence(alphabet: int, order: int, pattern: int = 0) -> list[int]:
    """A cycle that holds every run of `order` symbols once. `pattern` chooses among the many that there are.

    It is an Euler circuit, by Hierholzer's walk, of the graph whose nodes are the runs one symbol shorter.
    """
    nodes, draw = alphabet ** (order - 1), random.Random(pattern).random  # the same numbers in every Python
    unused = [sorted(range(alphabet), key=lambda _: draw()) for _ in range(nodes)]
    path, circuit = [(0, 0)], []
    while path:
        node = path[-1][0]
        if unused[node]:
            symbol = unused[node].pop()
            path.append(((node * alphabet + symbol) % nodes, symbol))
        else:
            circuit.append(path.pop()[1])
    return circuit[-2::-1]
