"""BPSK in GNU Radio 3.10, in single precision. Run by the system's Python: with_gnuradio.py BITS SAMPLES_A_BIT

Prints the least CPU seconds of three runs. GNU Radio has a thread for each block, so the process keeps to one core.
"""

import math
import os
import sys
import time

from gnuradio import analog, blocks, digital, filter, gr


def simulate(bits, samples):
    source, unpack = analog.random_uniform_source_b(0, 256, 1), blocks.unpack_k_bits_bb(8)
    noise = analog.noise_source_f(analog.GR_GAUSSIAN, math.sqrt(samples / (2 * 10**0.6)), 1001)
    add, xor = blocks.add_ff(), blocks.xor_bb()
    chain = [source, blocks.head(gr.sizeof_char, bits // 8), unpack, digital.chunks_to_symbols_bf([-1.0, 1.0])]
    if samples > 1:
        # A sample's delay, and one output dropped, make the filter dump at the end of each bit.
        chain += [blocks.repeat(gr.sizeof_float, samples), add, blocks.delay(gr.sizeof_float, 1)]
        chain += [filter.fir_filter_fff(samples, [1.0] * samples), blocks.skiphead(gr.sizeof_float, 1)]
    else:
        chain += [add]
    chain += [digital.binary_slicer_fb(), xor, blocks.uchar_to_float(), blocks.integrate_ff(1024)]
    for block in [*chain, noise]:
        block.set_min_output_buffer(1 << 17)
    graph = gr.top_block()
    graph.connect(*chain, blocks.vector_sink_f())
    graph.connect(noise, (add, 1))
    graph.connect(unpack, (xor, 1))
    started = time.process_time()
    graph.run()
    return time.process_time() - started


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    gr.logging().set_default_level(gr.log_levels.err)
    print(min(simulate(*map(int, sys.argv[1:])) for _ in range(3)))
