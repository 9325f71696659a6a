"""What a file says in its order, its titles or its sizes is never overruled by a name or a parameter."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tmdnb.checks import InputError
from tmdnb.readers import read_modes, read_record, read_storeys

SAMPLES = Path(__file__).parents[1] / "samples"
ETABS = SAMPLES / "building_etabs_kN.xlsx"
WAVE = 0.1 * np.sin(np.arange(300) / 3)


def same_building(book, folder):
    book.save(folder / "mine.xlsx")
    mine, plain = (read_storeys(path, direction="x").table for path in (folder / "mine.xlsx", ETABS))
    return np.array_equal(mine, plain)


@pytest.mark.parametrize(
    "names",
    [
        {"Story2": "Story9"},
        {"Roof": "Story8", "Story7": "Roof"},
        {"Story2": "M1"},
        {f"Story{n}": f"+{3.4 * n:.2f}" for n in range(1, 8)} | {"Roof": "+28.30"},
    ],
)
def test_storeys_stand_as_the_program_lists_them(names, tmp_path):
    book = openpyxl.load_workbook(ETABS)
    for cell in (cell for sheet in book for row in sheet.iter_rows() for cell in row):
        cell.value = names.get(cell.value, cell.value)
    assert same_building(book, tmp_path)


@pytest.mark.parametrize("title", ["Material List by Story", "Auto Seismic Loads To Stories"])
def test_other_weights_do_not_replace_the_masses(title, tmp_path):
    book = openpyxl.load_workbook(ETABS)
    sheet = book.create_sheet(title)
    for row in [("Story", "Elevation", "Weight"), (None, "m", "kN"), ("Roof", 28.3, 100)]:
        sheet.append(row)
    assert same_building(book, tmp_path)


def test_the_steps_of_one_case_may_act_in_two_directions(tmp_path):
    book = openpyxl.load_workbook(ETABS)
    sheet = book["Story Stiffness"]
    sheet["D2"] = "Step Number"
    for row in sheet.iter_rows(min_row=4):
        row[3].value, row[1].value = 1 + (row[1].value == "EQY"), "EQ"
    assert same_building(book, tmp_path)


@pytest.mark.parametrize(
    ("masses", "scale", "words"),
    [
        ([32_000] * 3, 33.3**-0.5, "do not belong to this scaling"),
        ([1000] * 3, 33_300**-0.5, "do not seem to belong"),
        ([53_980, 0.001, 5998], 1, "A participating mass"),
    ],
)
def test_masses_that_only_nearly_fit_another_scaling(masses, scale, words, tmp_path):
    modes, shapes = (pd.read_csv(SAMPLES / f"bridge_{name}.csv") for name in ("modes", "shapes"))
    shapes.iloc[:, 1:] *= scale
    modes.assign(modal_mass_kg=masses).to_csv(tmp_path / "m.csv", index=False)
    shapes.to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(InputError, match=words):
        read_modes(tmp_path / "m.csv", tmp_path / "s.csv")
    assert read_modes(tmp_path / "m.csv", tmp_path / "s.csv", trust_modal_mass=True).structure.mode_count == 3


@pytest.mark.parametrize("scale", [0.01, 0.1, 0.173, 0.4, -2, 1000])
def test_masses_that_belong_to_their_scaling_pass(scale, tmp_path):
    modes, shapes = (pd.read_csv(SAMPLES / f"bridge_{name}.csv") for name in ("modes", "shapes"))
    shapes.iloc[:, 1:] *= scale
    modes.assign(modal_mass_kg=33_300 * scale**2).to_csv(tmp_path / "m.csv", index=False)
    shapes.to_csv(tmp_path / "s.csv", index=False)
    found = read_modes(tmp_path / "m.csv", tmp_path / "s.csv").structure
    assert found.modal_mass == pytest.approx(33_300, rel=1e-3)


@pytest.mark.parametrize(
    ("title", "times", "wrong", "right"),
    [
        ("In units of g\ntime (s),value", 0.02, {"unit": "m/s2"}, {"unit": "g"}),
        ("Velocity (cm/s)\ntime (s),value", 0.02, {"unit": "cm/s2"}, None),
        ("Wind velocity 30 m/s\ntime (s),value", 0.02, {"unit": "g"}, {"unit": "kN"}),
        ("DT = 0.02 sec", 0, {"unit": "g", "step": 0.01}, {"unit": "g", "step": 0.02}),
        ("# Time step: 20 ms", 0, {"unit": "g", "step": 0.01}, {"unit": "g", "step": 0.02}),
        ("", 1.0, {"unit": "N", "step": 0.1, "column": 2}, {"unit": "N", "step": 1, "column": 2}),
    ],
)
def test_a_title_or_a_time_column_is_not_overruled(title, times, wrong, right, tmp_path):
    rows = (f"{i * times:.3f}," * bool(times) + f"{value:.4f}" for i, value in enumerate(WAVE))
    (path := tmp_path / "r.txt").write_text("\n".join([title, *rows]))
    with pytest.raises(InputError):
        read_record(path, **wrong)
    assert right is None or len(read_record(path, **right).values) == len(WAVE)


def test_rounded_times_are_even_but_a_missing_row_is_not(tmp_path):
    table = pd.DataFrame({"time_s": (np.arange(300) / 256).round(3), "force_N": WAVE})
    table.to_csv(path := tmp_path / "r.csv", index=False)
    assert read_record(path).step == pytest.approx(1 / 256, rel=1e-3)
    table.drop(150).to_csv(path, index=False)
    with pytest.raises(InputError, match="uneven"):
        read_record(path)


@pytest.mark.parametrize(("name", "old", "new"), [("knet.EW", "E-W", "U-D"), ("esm.ASC", "HNE", "HNZ")])
def test_a_vertical_record(name, old, new, tmp_path):
    (path := tmp_path / name).write_text((SAMPLES / f"quake_{name}").read_text().replace(old, new))
    assert "vertical" in read_record(path).notes[-1]
    with pytest.raises(InputError, match="vertical"):
        read_record(path, direction="x")


def test_a_gap_in_openfoams_forces(tmp_path):
    lines = (SAMPLES / "wind_force.dat").read_text().splitlines()
    (path := tmp_path / "force.dat").write_text("\n".join(lines[:20] + lines[70:]))
    with pytest.raises(InputError, match="gap"):
        read_record(path, direction="x", unit="N")
