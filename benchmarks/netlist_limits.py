"""How soon each input limit refuses under a 1 GB memory cap, and how loading grows with the block count."""

import resource
import sys
import tempfile
import time
import timeit
from pathlib import Path

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist import load_netlist

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.netlist_blocks import LIBRARY
from support.oversized_netlists import OVERSIZED, prepare, write_case


def seconds_to_refuse(path: Path, words: str) -> float:
    start = time.process_time()
    try:
        prepare(path)
    except BerflowError as error:
        if words not in error.cause:
            raise SystemExit(f"an oversized netlist was refused for another reason: {error}") from None
        return time.process_time() - start
    raise SystemExit("an oversized netlist was accepted")


def seconds_to_resolve(count: int) -> float:
    blocks = {f"b{n}": {"type": "box", "gain": f"{n} * $x", "length": "1 km"} for n in range(count)}
    netlist = load_netlist({"parameters": {"x": 2}, "blocks": blocks, "connections": [" -> ".join(blocks)]}, LIBRARY)
    return min(timeit.repeat(netlist.resolve, timer=time.process_time, number=1, repeat=7))


def main() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    for case in OVERSIZED:
        with tempfile.TemporaryDirectory() as folder:
            seconds = seconds_to_refuse(write_case(Path(folder), case), OVERSIZED[case][1])
        print(f"{case:22} refused in {seconds:.3f} s (target: under 1 s)")
    small, large = seconds_to_resolve(200), seconds_to_resolve(2000)
    print(f"resolving 2,000 blocks takes {large * 1e3:.0f} ms, {large / small:.1f} times 200 (target: at most 12)")


if __name__ == "__main__":
    main()
