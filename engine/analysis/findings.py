"""All that is measured of a counter's link before it is run: its alignment, its instants and its drift."""

from dataclasses import replace

from berflow.engine.analysis.alignment import align
from berflow.engine.analysis.captures import is_capture, synchronise, unequal_recordings
from berflow.engine.analysis.drift import find_drift
from berflow.engine.analysis.instants import best_offset, guessed_windows, note_on_instant
from berflow.engine.analysis.reach import Layout
from berflow.engine.analysis.retiming import Findings, Link
from berflow.engine.planning.timing import Timing

UPSET = 64  # periods for which a jump in the data may upset a loop: a long burst of a DFE


def measure_timing(link: Link) -> Findings:
    samplers = link.samplers()
    findings = _aligned(link)
    offsets: dict[str, float] = {}
    for path in samplers:
        if samplers[path].offset == "best":
            offsets[path] = best_offset(link.retimed(replace(findings.timing, offsets=dict(offsets))), path)
    if offsets:  # a shut eye may now show the data, and a blind search may have ended in the next symbol
        findings = _aligned(link.retimed(Timing(offsets=offsets)))
    findings = replace(findings, timing=replace(findings.timing, offsets=offsets))
    usual = [path for path, block in samplers.items() if block.offset == 0] + guessed_windows(link)
    if findings.doubts or not usual:
        return findings
    link = link.retimed(findings.timing)
    return replace(findings, notes=(*findings.notes, *filter(None, (note_on_instant(link, path) for path in usual))))


def with_lasting_effects(findings: Findings, link: Link, layout: Layout) -> Findings:
    """Adds what follows from the memory of the link under its final timing."""
    settling = layout.settling
    if findings.timing.seam_every:
        half = findings.timing.seam_every // 2
        findings = replace(findings, seam=min(layout.memory + (UPSET if settling else 0), half))
        if layout.memory > half:
            doubt = (
                f"The receiver remembers {layout.memory * link.bits_per_period:,} bits, which is over half of the "
                "capture, so what came before the capture matters. Capture more, or a whole number of patterns."
            )
            findings = replace(findings, doubts=(*findings.doubts, doubt))
    if settling and settling.restless:
        drift = find_drift(link, settling.restless)
        findings = replace(findings, cycle=drift.cycle, doubts=(*findings.doubts, *filter(None, [drift.doubt])))
    return findings


def _aligned(link: Link) -> Findings:
    if is_capture(link):
        return synchronise(link)
    findings = align(link)
    return replace(findings, doubts=(*findings.doubts, *unequal_recordings(link)))
