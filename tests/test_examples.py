"""The examples that redraw the papers' figures, on far coarser grids."""

import importlib.util
from pathlib import Path

import pytest


def load(name):
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[1] / "examples" / f"{name}.py")
    example = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(example)
    return example


def test_the_penalty_of_a_fifth_channel(tmp_path, monkeypatch):
    example, drawn = load("remondo_figures"), []
    monkeypatch.setattr(example, "POINTS", 2)
    monkeypatch.setattr(example, "FIGURES", {8: lambda axes: (example.figure_8(axes), drawn.append(axes))})
    example.main(tmp_path)
    four, five = drawn[0].lines[-1].get_xdata()
    assert five - four == pytest.approx(1.03, abs=0.1)
    assert (tmp_path / "remondo_8.png").read_bytes().startswith(b"\x89PNG")


def test_the_gain_and_the_savings_of_stratified_sampling(tmp_path, monkeypatch):
    example = load("serena_figures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(example, "GAIN_ACCURACY", 0.15)
    (gain,) = example.gains({"osnr_db": [6]}, 3, 600, frame_symbols=8)
    assert 1.5 < gain < 6
    monkeypatch.setattr(
        example, "LINKS", {name: (link | {"channels": 1}, [-13]) for name, (link, _) in example.LINKS.items()}
    )
    example.figures_5_and_6(600)
    assert all((tmp_path / f"serena_{number}.png").read_bytes().startswith(b"\x89PNG") for number in (5, 6))
