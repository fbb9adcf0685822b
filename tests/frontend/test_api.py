import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
import yaml

import berflow
from berflow import BerflowError
from berflow.api import open_study
from berflow.studies.sources import shipped_netlists
from support.plugin_link import write_link


def bpsk(**sections):
    return yaml.safe_load(shipped_netlists()["bpsk_awgn"].read_text(encoding="utf-8")) | sections


def exact_bpsk(ebn0_db):
    return math.erfc(10 ** (ebn0_db / 20)) / 2


def test_importing_the_package_loads_nothing_heavy_and_every_public_name_exists():
    script = "import sys, berflow; assert 'numpy' not in sys.modules; from berflow import *; print(run.__name__)"
    script += "; berflow.theory.bpsk_ber, berflow.testing.check_block"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "run\n"


def test_a_sweep_is_the_product_of_its_lists_and_each_point_is_right():
    results = berflow.run("bpsk_awgn", sweep={"samples_per_bit": (1, 4), "ebn0_db": np.arange(2)}, accuracy="1%")
    points = [(row.parameters["samples_per_bit"], row.parameters["ebn0_db"]) for row in results]
    assert points == [(1, 0), (1, 1), (4, 0), (4, 1)]
    assert [row.ber for row in results] == pytest.approx([exact_bpsk(ebn0) for _, ebn0 in points], rel=0.02, abs=0)


def test_a_point_is_the_same_alone_in_a_sweep_and_on_any_number_of_workers():
    swept = berflow.run("bpsk_awgn", sweep={"ebn0_db": "4:6:3"}, workers=3, method="mc")
    assert berflow.run(bpsk(), {"ebn0_db": 5}, workers=1, method="mc") == swept[1:2]
    assert berflow.run(bpsk(), {"ebn0_db": 5}, seed=1, method="mc") != swept[1:2]


def test_arguments_override_the_netlist():
    netlist = bpsk(run={"bits": 1000, "seed": 5, "method": "mc"}, sweep={"ebn0_db": [0, 1, 2]})
    written = berflow.run(netlist)
    assert (len(written), written.seed, written[0].bits, written[0].stopped) == (3, 5, 1000, "bits")
    overridden = berflow.run(netlist, {"ebn0_db": 3}, accuracy=0.1, seed=0)
    assert (len(overridden), overridden.seed, overridden.stopped) == (1, 0, "accuracy")
    assert len(berflow.run(netlist, sweep={"ebn0_db": [3, 4]})) == 2


def test_a_row_lists_its_keys():
    (row,) = berflow.run("bpsk_awgn", bits=100)
    assert "ber" in row and "bre" not in row
    assert list(row) == list(dict(row))


def test_a_short_run_does_not_call_fair_bits_rare():
    assert not any("rarer bit" in warning for warning in berflow.run("ppm_apd", bits=100).warnings)


def test_each_counter_gets_a_row(tmp_path):
    link = write_link(tmp_path)
    text = link.read_text().replace("connections:", "  clean: {type: error_counter}\nconnections:")
    link.write_text(text.replace("run:", "  - bits -> clean.received\n  - bits -> clean.sent\nrun:"))
    assert {row.counter: row.errors > 0 for row in berflow.run(link, bits=1000)} == {"errors": True, "clean": False}


def test_a_bad_last_point_is_refused_before_the_first_runs(tmp_path):
    with pytest.raises(BerflowError, match="at least 0"):
        berflow.run(write_link(tmp_path), sweep={"gain": [13, -1]})


def test_results_with_a_theory_curve_can_be_pickled():
    results = berflow.run(bpsk(theory={"model": "bpsk", "ebn0_db": 3}), bits=100)
    assert pickle.loads(pickle.dumps(results)) == results


def test_it_runs_off_the_main_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(berflow.run("bpsk_awgn", bits=100, method="mc").bits))
    thread.start()
    thread.join()
    assert found == [100]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"netlist": 3}, "cannot be a"),
        ({"parameters": [1]}, "must be a dict"),
        ({"parameters": {"ebno_db": 1}}, "Did you mean 'ebn0_db'"),
        ({"parameters": {"ebn0_db": 1}, "sweep": {"ebn0_db": [1]}}, "both set and swept"),
        ({"accuracy": float("nan")}, "argument accuracy"),
        ({"netlist": bpsk(run={"acuracy": "1%"})}, "Did you mean 'accuracy'"),
        ({"netlist": bpsk(theory={"model": "bspk"})}, "Did you mean 'bpsk'"),
        ({"netlist": bpsk(theory={"model": "bpsk"})}, "ebn0_db"),
        ({"netlist": bpsk(theory={"ebn0_db": 3})}, "does not name a model"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(BerflowError, match=message):
        berflow.run(**{"netlist": "bpsk_awgn"} | arguments)


def test_solving_for_no_ber_does_not_become_optimising():
    with pytest.raises(BerflowError, match="no BER to solve for"):
        berflow.solve("bpsk_awgn", vary={"ebn0_db": (0, 10)}, ber=None)


def test_a_power_that_is_varied_or_swept_in_dbm_is_shown_in_dbm():
    netlist = bpsk(theory={"model": "bpsk", "ebn0_db": "to_db($power / (1 mW))"})
    netlist["parameters"] |= {"power": "1 mW", "ebn0_db": "to_db($power / (1 mW))"}
    [axes] = berflow.run(netlist, sweep={"power": "2dBm:8dBm:3"}, bits=100)[1:].plot().axes
    [curve] = [line.get_xydata() for line in axes.lines if line.get_linestyle() == "--"]
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == ("power (dBm)", [5, 8])
    np.testing.assert_allclose(curve[:, 1], [exact_bpsk(x) for x in curve[:, 0]])

    found = berflow.solve(netlist, vary={"power": "9dBm:11dBm"}, ber=exact_bpsk(10.25))
    value, unit = repr(found).splitlines()[2].split()[:2]
    [star] = [line for line in found.plot().axes[0].lines if line.get_marker() == "*"]
    assert unit == "dBm"
    assert [float(value), *star.get_xdata()] == pytest.approx([10.25, 10.25], abs=0.01)


def test_the_theory_curve_is_drawn_between_the_points_too():
    netlist = bpsk(theory={"model": "bpsk", "ebn0_db": "$ebn0_db - 1"})
    [axes] = berflow.run(netlist, sweep={"ebn0_db": [0, 4]}).plot().axes
    [curve] = [line.get_xydata() for line in axes.lines if line.get_linestyle() == "--"]
    assert len(curve) > 10
    np.testing.assert_allclose(curve[:, 1], [exact_bpsk(x - 1) for x in curve[:, 0]])


def test_only_a_sweep_that_changes_nothing_else_counts_as_one_of_a_bias():
    class Shifter(berflow.Block):
        bias_parameters = ("shift", "bias")
        shift = gain = berflow.parameter(0)
        bias = berflow.parameter(None, fields={"scale": berflow.parameter(1)})

    netlist = {
        "parameters": {"shift": 1, "both": 1, "unused": 1},
        "blocks": {"box": {"type": Shifter, "shift": "$shift * $both", "gain": "$both"}},
    }
    study = open_study(netlist, None, dict.fromkeys(("shift", "both", "unused", "box.bias.scale"), "1,2"))
    assert study.header().biases == ("shift", "box.bias.scale")


def test_a_rows_values_lead_back_to_its_point():
    netlist = bpsk()
    netlist["parameters"] |= {"dispersion": "17 ps/nm", "power": "-3 dBm"}
    study = open_study(netlist, None, {"dispersion": ["2.5 ps/nm"], "power": ["1 dBm"]})
    parameters = study.diagram(next(study.points())).parameters
    assert study.diagram(study.point_at(parameters)).parameters == parameters
