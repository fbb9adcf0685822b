"""Whether a frame is long enough, and its sample rate high enough, to stand for an endless signal.

That depends on the channel that is received, so each channel carries its needs along, and the receiver judges them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from berflow.blocks.fibre.light import Channel, Light
from berflow.engine.base.signals import Signal

RECEIVER_SYMBOLS = 4  # that reach a decision through the interferometer and the usual filters
CLEARANCE = 3  # symbol rates, between a channel and whatever folds back towards it


def after_multiplexing(light: Light, signal: Signal) -> Light:
    return _kept_clear(light, signal, min(light.slots), max(light.slots))


def after_kerr_effect(light: Light, signal: Signal, dispersion: float) -> Light:
    """The Kerr effect acts on `light` from here until it has gathered that much more dispersion (D times length)."""
    lowest, highest = min(light.slots), max(light.slots)

    def exposed(channel: Channel) -> Channel:
        ends = (*channel.kerr_range, channel.dispersion, channel.dispersion + light.beta2(dispersion))
        farthest = max(highest - channel.slot, channel.slot - lowest) * light.spacing
        walk_off = math.tau * farthest * (max(ends) - min(ends))
        return channel._replace(kerr_range=(min(ends), max(ends)), walk_off=max(channel.walk_off, walk_off))

    light = replace(light, channels=tuple(map(exposed, light.channels)))
    return _kept_clear(light, signal, 2 * lowest - highest, 2 * highest - lowest)  # as far as four-wave mixing reaches


def doubts(channel: Channel, signal: Signal) -> Iterator[str]:
    """About receiving that channel from `signal`."""
    symbol_rate, symbols = signal.rate / signal.samples_per_symbol, signal.frame // signal.samples_per_symbol
    most_dispersion = max(map(abs, (channel.dispersion, *channel.kerr_range)))
    spread = math.tau * most_dispersion * 2 * symbol_rate**2  # of the spectrum's main lobe, in symbols
    walk_off = channel.walk_off * symbol_rate
    if walk_off > RECEIVER_SYMBOLS + spread:
        needed, cause = walk_off, f"another channel walks {walk_off:.1f} symbols past this one in the fibre"
    else:
        needed, cause = RECEIVER_SYMBOLS + spread, f"each decision depends on {RECEIVER_SYMBOLS} symbols"
        if spread >= 0.05:
            cause += f", and dispersion spreads a pulse over {spread:.1f} more"
    if symbols < needed:
        yield (
            f"A frame of {symbols} symbols is too short: {cause}. Give the sources at least {math.ceil(needed)} "
            "symbols."
        )
    if channel.samples_wanted:
        yield (
            "The sample rate is so low that other channels, or the products of their four-wave mixing, fold back onto "
            f"this one. Give the transmitters at least {channel.samples_wanted} samples a symbol, or use "
            "'fields: separate'."
        )


def _kept_clear(light: Light, signal: Signal, lowest: int, highest: int) -> Light:
    """There is light in all the slots from `lowest` to `highest`, and it repeats at every multiple of the rate."""
    if light.separate or len(light.channels) == 1:
        return light

    def judged(channel: Channel) -> Channel:
        farthest = max(highest - channel.slot, channel.slot - lowest) * light.spacing
        wanted = math.ceil(farthest / signal.rate * signal.samples_per_symbol + CLEARANCE - 1e-9)
        if wanted <= max(signal.samples_per_symbol, channel.samples_wanted):
            return channel
        return channel._replace(samples_wanted=wanted)

    return replace(light, channels=tuple(map(judged, light.channels)))
