import math
from dataclasses import replace

import numpy as np
import pytest

from berflow.engine.base.errors import BerflowError
from berflow.plots import Dataset, plot
from berflow.results import Results
from support.rows import HEADER, row, untrusted, upper_bound


def legend(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def marked(axes, marker):
    return [tuple(point) for line in axes.lines if line.get_marker() == marker for point in line.get_xydata()]


def weighted(shift):
    weights = {"least_weight": 1e-9 / shift, "average_weight": 1e-6, "greatest_weight": 1e-6 * shift}
    return row(parameters={"shift": shift}, diagnostics=weights | {"error_fraction": shift / 10})


def test_untrusted_points_and_bounds_are_marked_and_kept_off_the_line():
    figure = Results(HEADER, [upper_bound(), row(), untrusted()]).plot()
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_yscale()) == ("power (pW)", "log")
    np.testing.assert_allclose(marked(axes, "o"), [(11.8, 4.9e-13), (12.5, np.nan), (13, np.nan)])
    np.testing.assert_allclose(marked(axes, "x"), [(12.5, 2e-14)])
    np.testing.assert_allclose([arrow.xy for arrow in axes.texts], [(13, 3.7e-9)])
    np.testing.assert_allclose(axes.collections[0].get_segments()[0][:, 1], row().interval)
    assert legend(axes) == ["no errors: upper bound", "untrusted"]
    assert "at power = 12.5 pW: The weights are too uneven" in figure.get_supxlabel()


def test_a_warning_names_its_file_and_counter():
    rows = [row(counter="plain"), replace(untrusted(), counter="equalised")]
    figure = plot([Dataset(HEADER, [row()], "first"), Dataset(HEADER, rows, "second")])
    assert figure.get_supxlabel().startswith("Untrusted at second, power = 12.5 pW, equalised: ")


def test_the_longest_sweep_is_the_axis_and_the_others_make_curves():
    rows = [
        row(parameters={"order": order, "power": power}, counter=counter)
        for order in (2, 4)
        for power in (1e-12, 2e-12, 3e-12)
        for counter in "ab"
    ]
    [axes] = Results(replace(HEADER, swept=("order", "power")), rows).plot().axes
    assert legend(axes) == ["order = 2, a", "order = 2, b", "order = 4, a", "order = 4, b"]


def test_words_and_single_points_get_places_on_the_axis():
    [axes] = Results(HEADER, [row("nrz"), row("rz")]).plot().axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["nrz", "rz"]
    [axes] = Results(replace(HEADER, swept=()), [row()]).plot().axes
    assert marked(axes, "o") == [(0, 4.9e-13)]


def test_a_geometric_sweep_gets_a_logarithmic_axis():
    assert Results(HEADER, [row(10.0**n) for n in range(4)]).plot().axes[0].get_xscale() == "log"
    assert Results(HEADER, [row(1.0 + 50 * n) for n in range(4)]).plot().axes[0].get_xscale() == "linear"


def test_a_bias_sweep_shows_weights_and_error_fraction():
    results = Results(replace(HEADER, swept=("shift",), biases=("shift",)), [weighted(1), weighted(2)])
    _, weights, fraction = results.plot().axes
    assert marked(weights, "^") == [(1, 1e-6), (2, 2e-6)]
    assert marked(weights, "v") == [(1, 1e-9), (2, 5e-10)]
    assert marked(fraction, "o") == [(1, 0.1), (2, 0.2)]
    assert len(results.plot(kind="ber").axes) == 1


def test_the_path_has_a_panel_for_each_tuned_parameter():
    path = [{"trials": 100 * n, "parameters": {"shift": n, "scale": 1 / n}} for n in (1, 2)]
    shift, scale = Results(HEADER, [row(diagnostics={"path": path})]).plot(kind="path").axes
    assert (shift.get_title("left"), marked(scale, ".")) == ("shift", [(100, 1), (200, 0.5)])


@pytest.mark.parametrize(("kind", "cause"), [("path", "nothing was tuned"), ("bias", "no weights"), ("bre", "'ber'")])
def test_a_plot_that_the_rows_cannot_give_is_refused(kind, cause):
    with pytest.raises(BerflowError, match=cause):
        Results(HEADER, [row()]).plot(kind=kind)


def test_sweeps_of_different_parameters_are_refused_one_axis():
    powers = Dataset(HEADER, [row(1e-12), row(2e-12), row(3e-12)], "powers")
    shifts = Dataset(replace(HEADER, swept=("shift",)), [weighted(1), weighted(2)], "shifts")
    with pytest.raises(BerflowError, match="'shifts' sweeps shift and has no parameter 'power'"):
        plot([powers, shifts])


def test_users_text_is_not_read_as_a_formula(tmp_path):
    hostile = r"_$\nonsense{$ <b>"
    datasets = [Dataset(replace(HEADER, netlist=hostile), [untrusted(warning=hostile)], name=hostile)]
    figure = plot(datasets, tmp_path / "ber.svg")
    assert legend(figure.axes[0])[0].replace(r"\$", "$") == hostile
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "rows",
    [
        [row(-1e300, 1e-320), row(1e300, 1.0)],
        [row(ber=math.nan), row(None), row([1, 2]), row("\ud800")],
        [row(ber=0.0, interval=(0.0, 0.0), trusted=False), row(2e-12, interval=(1.0, math.nan), parameters={})],
        [row(1e-300), row(1.0), row(1e300)],
    ],
)
def test_whatever_a_file_can_hold_can_be_drawn(rows):
    assert Results(HEADER, rows).plot()._repr_png_()
