"""Every reference value beside berflow's, as the tables of docs/validation.md.

Usage: python benchmarks/validation.py [TABLE]...
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import berflow
from support import inversion, links
from support import references as known
from support.references import Reference


def own_diagrams():
    for power in (12.2e-12, 14.3e-12):
        response, delay = links.preamplifier_response(20_000)
        truth = inversion.binary_ppm_ber(response, delay=delay, signal_power=power, thermal_sigma=5e-11)
        yield f"PPM, preamplifier, thermal noise, {power * 1e12:g} pW", links.filtered_ppm(power), truth
    for power in (12e-12, 13.6e-12):
        link, (response, delay) = links.filtered_ook(power), links.preamplifier_response(10_000)
        level = link["blocks"]["b5"]["threshold"]
        truth = inversion.ook_ber(response, level, delay=delay, signal_power=power, thermal_sigma=5e-11)
        yield f"OOK, preamplifier, thermal noise, {power * 1e12:g} pW", link, truth
    yield "a limiter before the integrator", links.limiter_link(0.41), links.limiter_ber(0.41)


def rows(references):
    for row in references:
        settings = ", ".join(
            f"{name} {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in row.parameters.items()
        )
        yield f"`{row.netlist}` {settings}", row.netlist, row.parameters, row.ber


def at(references, **wanted):
    return [row for row in references if row.parameters == wanted]


def tables():
    own = [(name, netlist, {}, truth) for name, netlist, truth in own_diagrams()]
    laplace = ("Laplace noise from a Python block", links.laplace_link(0.125, 4), {}, links.laplace_ber(0.125, 4))
    eight = Reference("bpsk_awgn", {"ebn0_db": 6, "samples_per_bit": 8}, known.BPSK_AWGN[1].ber, 0)
    common = [row for row in known.PPM_APD if row.ber > 5e-6] + [known.BPSK_AWGN[1], eight]
    deep = at(known.PPM_APD, signal_power=13e-12) + at(known.PPM_APD, order=4, signal_power=13e-12)
    remondo = [known.DPSK[-1], known.OOK_NONCOHERENT[-1]]
    dark = [(f"`ook_apd` with {power:g} W in a 0", "ook_apd", *links.dark_ook(power)) for power in (1e-19, 1e-17)]
    fibre = known.DPSK_GVD[-2:]
    return {
        "mc": ("mc", 0.1, [*rows(common), *(row for row in own if row[3] > 1e-6)]),
        "tilt": ("auto", 0.02, [*rows(known.PPM_APD + known.ORTHOGONAL + known.BPSK_AWGN[-1:]), *own[:-1]]),
        "adaptive": ("adaptive", 0.03, list(rows(remondo + known.WDM_CROSSTALK))),
        "splitting": ("splitting", 0.1, list(rows(deep + remondo + known.WDM_CROSSTALK[:1]))),
        "auto": ("auto", 0.1, [*rows(known.PPM_PHOTON_COUNTING + known.PPM_TURBULENCE), laplace, own[-1], *dark]),
        "fibre mc": ("mc", 0.05, list(rows(fibre[:1]))),
        "fibre stratified": ("stratified", 0.1, list(rows(fibre[:1]))),
        "fibre auto": ("auto", 0.1, list(rows(fibre[1:]))),
    }


def splitting_trials(seeds=8):
    options = {"method": "splitting", "accuracy": 0.1, "max_time": "1 h"}
    trials = [berflow.run("ppm_apd", {"signal_power": 13e-12}, seed=seed, **options).trials for seed in range(seeds)]
    print(f"\nppm_apd at 13 pW, {seeds} seeds: {min(trials):,} to {max(trials):,} trials (target: at most 4,000,000)")


def main(wanted):
    for title, (method, accuracy, cases) in tables().items():
        if wanted and title not in wanted:
            continue
        print(f"\n{title}: --method {method} --accuracy {accuracy:.0%}\n")
        print("| System | Reference | berflow | ± | Method | Trials |\n|---|--:|--:|--:|---|--:|")
        for name, netlist, parameters, truth in cases:
            (found,) = berflow.run(netlist, parameters, method=method, accuracy=accuracy, max_time="1 h")
            print(
                f"| {name} | {truth:.3e} | {found.ber:.3e}{'' if found.trusted else ' (untrusted)'} | "
                f"{found.relative_error:.1%} | {found.method} | {found.trials:,} |",
                flush=True,
            )
        if title == "splitting":
            splitting_trials()


if __name__ == "__main__":
    main(sys.argv[1:])
