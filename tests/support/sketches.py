"""Netlists in a few characters, for tests of unusual wiring."""

import yaml

USUAL = {"bits": "bit_source", "map": "nrz_mapper", "cut": "slicer", "errors": "error_counter"}


def sketch(*chains, **blocks):
    """A block is a class or "type, key: value, ...". Those in USUAL need no declaration, nor does `errors.sent`."""
    if not any("errors.sent" in chain for chain in chains):
        chains += ("bits -> errors.sent",)
    used = {end.strip().partition(".")[0] for chain in chains for end in chain.split("->")}
    blocks |= {name: kind for name, kind in USUAL.items() if name in used and name not in blocks}
    declared = {
        name: yaml.safe_load(f"{{type: {kind}}}") if isinstance(kind, str) else {"type": kind}
        for name, kind in blocks.items()
    }
    return {"blocks": declared, "connections": list(chains)}


def noise(sigma):
    return f"gaussian_noise, sigma: {sigma}"
