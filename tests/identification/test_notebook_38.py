"""Notebook 38 on a user's own files, through the command."""

import numpy as np
import pandas as pd
import pytest

import tmdnb
from tests.identification import records
from tmdnb.readers import EXAMPLES

MODEL = [
    "-p",
    "modes_file",
    EXAMPLES / "bridge_modes.csv",
    "-p",
    "shapes_file",
    EXAMPLES / "bridge_shapes.csv",
]
DAMPERS = ["-p", "dampers_file", EXAMPLES / "bridge_dampers.csv"]


def test_an_ambient_record_gives_tables_on_which_the_retuned_dampers_pass(cli, tmp_path):
    random = np.random.default_rng(0)
    modal = records.ambient_response(random, np.array([1.86, 5.3]), np.array([0.006, 0.01]), 0.02, 60_000)
    values = modal @ [[1, 0.5], [0.3, -1]] + 0.1 * random.normal(size=modal.shape)
    np.savetxt(tmp_path / "logger.txt", 1000 * values, "%d")
    record = ["-p", "record_file", "logger.txt", "-p", "record_step", 0.02]
    done = cli("run", 38, *record, *MODEL, *DAMPERS, "-p", "load", "crowd")
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in ("ambient vibration", "has no partner", "Damper 1: add"))

    folder = tmp_path / "out/38_measure_and_retune"
    results = pd.read_csv(folder / "results.csv")
    assert list(results["frequency_hz"]) == pytest.approx([1.86, 5.3], rel=0.005)
    assert list(results["model_mode"]) == [1, 0]
    built = tmdnb.read_modes(folder / "measured_modes.csv", folder / "measured_shapes.csv")
    crowd = tmdnb.Footfall("crowd")
    assert tmdnb.check_footfall(built, crowd, dampers=folder / "retuned_dampers.csv").passes
    assert not tmdnb.check_footfall(built, crowd, dampers=DAMPERS[-1]).passes


def test_noise_updates_nothing(cli, tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(size=5000))
    done = cli("run", 38, "-p", "record_file", "noise.npy", "-p", "record_step", 0.01, *MODEL, *DAMPERS)
    assert done.returncode == 0 and "No mode stands out" in done.stdout, done.stderr
    folder = tmp_path / "out/38_measure_and_retune"
    assert pd.read_csv(folder / "results.csv").empty and not list(folder.glob("measured_*"))
