"""Layouts that have no adapter of their own give the right values, or a refusal for the true reason."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tmdnb.checks import InputError
from tmdnb.readers import read_channels, read_modes, read_record, read_storeys

SAMPLES = Path(__file__).parents[1] / "samples"
NORTH, EAST, UP = np.load(SAMPLES / "record_channels.npy").T  # m/s², every 0.01 s
GAL = {"step": 0.01, "unit": "gal"}
UNIT_MASS = {"structure_damping": 0.01, "shape_scaling": "mass"}
BUILDING_KG = [1.816e6, 7.264e8, 1.683e6, 6.731e8, 1.707e6, 6.827e8]


@pytest.mark.parametrize(
    ("name", "options", "north", "up"),
    [
        ("quake_afad.txt", GAL, 1, 3),
        ("quake_cwb.dat", {"unit": "gal"}, 3, 2),
        ("quake_unam.ASA", GAL, 3, 1),
        ("record_channels.npy", {"step": 0.01, "unit": "m/s2"}, 1, 0),
        ("record_58.uff", {}, 1, 0),
    ],
)
def test_a_block_under_any_header(name, options, north, up):
    record = read_record(SAMPLES / name, column=north, direction="x", **options)
    assert record.values == pytest.approx(NORTH, abs=1e-5) and abs(NORTH).max() == pytest.approx(0.75122)
    assert (record.step, record.is_ground, record.warnings) == (pytest.approx(0.01), True, [])
    if up:
        assert "vertical" in read_record(SAMPLES / name, column=up, **options).warnings[0]
        with pytest.raises(InputError, match="vertical"):
            read_record(SAMPLES / name, column=up, direction="x", **options)


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        (" SITE CODE= 47770,,\n LAT.= 34.697,,\n SAMPLING RATE= 100Hz,,\n UNIT  = gal,,\n NS,EW,UD", ","),
        ("Stazione 12 3\n2001 2 3 4 5 6\n603 0.01\nN (gal)\tE (gal)\tU (gal)", "\t"),
        ("% Red de acelerógrafos\n% Aceleración máxima: 75.1 62.2 27.0\n%  L  T  V", "  "),
        ("<header>\n<t0>2001-02-03T04:05:06</t0>\n</header>\nHNN;HNE;HNZ\ncm/s2;cm/s2;cm/s2", ";"),
        ("".join(f"KEY_{i} : {i}\n" for i in range(300)) + "north east up", " "),
    ],
    ids=range(5),
)
def test_other_agencies_headers(tmp_path, header, separator):
    path = tmp_path / "quake.dat"
    values = 100 * np.c_[NORTH, EAST, UP]
    np.savetxt(path, values, "%.4f", separator, header=header, footer="END", comments="", encoding="utf-8")
    assert read_record(path, column=2, **GAL).values == pytest.approx(EAST, abs=1e-5)
    assert read_channels(path, **GAL).values.shape == (603, 3)
    with pytest.raises(InputError, match="vertical"):
        read_record(path, column=3, direction="y", **GAL)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("quake_afad.txt", {}, r"1 for N-S or 2 for E-W or 3 for U-D. Give record_step.*column.*unit"),
        ("quake_afad.txt", GAL | {"column": 1, "step": 0.02}, "gives a step of 0.01"),
        ("quake_afad.txt", GAL | {"column": 1, "unit": "mg"}, "it is in gal"),
        ("quake_cwb.dat", {"column": 3, "unit": "m/s2"}, "it is in gal"),
        *(
            (name, options, "not recognised: it has 3 blocks.*time_s,acceleration_g")
            for name in ("quake_geonet.V2A", "quake_bhrc.V1")
            for options in ({}, GAL | {"column": 1}, GAL | {"wrapped": True})
        ),
        ("bridge_55.uff", {}, "no history in time"),
    ],
)
def test_a_record_that_is_refused(name, options, words):
    with pytest.raises(InputError, match=words) as raised:
        read_record(SAMPLES / name, **options)
    assert "semicolon" not in str(raised.value)


def test_where_a_csmip_sensor_stood(tmp_path):
    record = read_record(SAMPLES / "misread_csmip_roof.V2")
    assert record.values == pytest.approx(NORTH, abs=1e-5) and "Roof: West Wall" in record.warnings[0]
    text = (SAMPLES / "misread_csmip_roof.V2").read_text().replace("Roof: West Wall", "Free field")
    (path := tmp_path / "a.V2").write_text(text)
    assert not read_record(path, direction="x").warnings
    path.write_text(text.replace("Tran", "Vert"))
    with pytest.raises(InputError, match="vertical"):
        read_record(path, direction="x")


@pytest.mark.parametrize(("unit", "size"), [("mN", 1e-3), ("MN", 1e6), ("mn", 1e6)])
def test_millinewtons_are_not_meganewtons(tmp_path, unit, size):
    (tmp_path / "a.csv").write_text(f"time_s,force_{unit}\n0,1\n0.1,2\n")
    (tmp_path / "b.csv").write_text("time_s,force\n0,1\n0.1,2\n")
    assert (
        read_record(tmp_path / "a.csv").values[0]
        == read_record(tmp_path / "b.csv", unit=unit).values[0]
        == size
    )


def assert_bridge(modes):
    assert modes.structure.frequency_hz == pytest.approx([2.1, 8.4, 18.9])
    assert modes.structure.modal_mass == pytest.approx([18_000] * 3, rel=1e-4)


@pytest.mark.parametrize("rigid", ["3e-05", "0", "-2e-4", "0.03"])
def test_a_rigid_body_mode_is_left_out_and_named(tmp_path, rigid):
    path = tmp_path / "modes.csv"
    path.write_text((SAMPLES / "misread_rigid_modes.csv").read_text().replace("3e-05", rigid))
    shapes = SAMPLES / "misread_rigid_shapes.csv"
    modes = read_modes(path, shapes, mass_unit="kg", **UNIT_MASS)
    assert_bridge(modes)
    assert modes.table.index.tolist() == [2, 3, 4] and "[1] are rigid-body" in modes.notes[0]
    assert_bridge(read_modes(path, shapes, structure_damping=0.01, modal_mass_kg=[36_000, *[18_000] * 3]))


def test_a_slow_mode_is_no_rigid_body(tmp_path):
    (path := tmp_path / "modes.csv").write_text("mode,frequency_hz\n1,0.03\n2,0.06\n3,0.1\n4,1\n")
    assert len(read_modes(path, SAMPLES / "misread_rigid_shapes.csv", mass_unit="kg", **UNIT_MASS).table) == 4


def building(shapes=SAMPLES / "building_api_Nmm_displacements.csv", **options):
    options = {"direction": "x", "structure_damping": 0.01, "length_unit": "m"} | options
    return read_modes(SAMPLES / "building_api_Nmm_periods.csv", shapes, **options)


@pytest.mark.parametrize(("shown", "metres"), [("m", 1), ("mm", 1e-3), ("ft", 0.3048)])
@pytest.mark.parametrize(
    ("model", "kg", "length"),
    [
        ("N s2/mm", 1e3, 1e-3),
        ("t", 1e3, 1e-3),
        ("t", 1e3, 1),
        ("kg", 1, 1),
        ("kN s2/m", 1e3, 1),
        ("tonf s2/m", 9806.65, 1),
        ("kgf s2/cm", 980.665, 0.01),
        ("kip s2/in", 175_126.8, 0.0254),
    ],
)
def test_a_model_in_any_units_shown_in_any_other(tmp_path, model, kg, length, shown, metres):
    table = pd.read_csv(SAMPLES / "building_api_Nmm_displacements.csv")
    table[["UX", "UY"]] *= 1e3 * np.sqrt(kg / 1e3) * length / metres
    table[["X", "Y", "Z"]] /= metres
    table.to_csv(tmp_path / "a.csv", index=False)
    modes = building(tmp_path / "a.csv", shape_scaling="mass", mass_unit=model, length_unit=shown)
    assert modes.structure.modal_mass == pytest.approx(BUILDING_KG, rel=1e-3) and not modes.warnings


def test_masses_a_million_times_off_are_not_to_be_trusted():
    with pytest.raises(InputError, match="million times off") as raised:
        building(shape_scaling="mass", mass_unit="kN s2/m")
    assert "trust" not in str(raised.value)


@pytest.mark.parametrize(("direction", "lowest"), [("x", 1), ("y", 2)])
def test_one_modal_mass_fixes_the_scale_of_all_of_etabs_shapes(direction, lowest):
    known = building(direction=direction, shape_scaling="mass", mass_unit="N s2/mm")
    modes = building(direction=direction, modal_mass_kg=1.816e6)
    assert modes.structure.modal_mass == pytest.approx(known.structure.modal_mass, rel=1e-3)
    assert any(f"that of mode {lowest}." in note for note in modes.notes)


def test_one_modal_mass_is_not_that_of_a_twisting_mode(tmp_path):
    table = pd.read_csv(SAMPLES / "building_api_Nmm_displacements.csv")
    table.loc[table["StepNumber"] == 1, "UX"] /= 50
    table.to_csv(tmp_path / "a.csv", index=False)
    masses = building(tmp_path / "a.csv", modal_mass_kg=BUILDING_KG[2]).structure.modal_mass
    assert masses == pytest.approx([50**2 * BUILDING_KG[0], *BUILDING_KG[1:]], rel=1e-3)


def test_in_a_plain_table_one_modal_mass_belongs_to_each_modes_largest_motion(tmp_path):
    table = pd.read_csv(SAMPLES / "building_api_Nmm_displacements.csv")
    table = table.rename(columns={"StepNumber": "mode"})[["mode", "UX", "UY", "X", "Y", "Z"]]
    table.to_csv(tmp_path / "a.csv", index=False)
    masses = building(tmp_path / "a.csv", modal_mass_kg=1.816e6).structure.modal_mass
    assert masses == pytest.approx(BUILDING_KG[:2] * 3, rel=1e-3)


def test_one_modal_mass_or_one_for_each_mode():
    assert building(modal_mass_kg=1.816e6).structure.modal_mass == pytest.approx(BUILDING_KG, rel=1e-3)
    each = building(modal_mass_kg=BUILDING_KG)
    assert each.structure.modal_mass == pytest.approx(BUILDING_KG) and not each.warnings
    assert "[2, 4, 6] hardly move" in building(modal_mass_kg=[1.8e6] * 6).warnings[0]


def test_load_cases_that_number_the_modes():
    modes, shapes, nodes = (SAMPLES / f"bridge_sofistik_{x}.csv" for x in ("frequencies", "shapes", "nodes"))
    assert_bridge(read_modes(modes, shapes, coordinates_file=nodes, mass_unit="t", **UNIT_MASS))


def test_modes_numbered_by_numpy(tmp_path):
    np.savetxt(tmp_path / "a.txt", [[1, 0], [2, 2.1], [3, 8.4], [4, 18.9]], header="mode frequency_hz")
    assert_bridge(
        read_modes(tmp_path / "a.txt", SAMPLES / "misread_rigid_shapes.csv", mass_unit="kg", **UNIT_MASS)
    )


def test_the_direction_is_kept():
    plain = SAMPLES / "bridge_modes.csv", SAMPLES / "bridge_shapes.csv"
    assert [read_modes(*plain, direction=given).direction for given in ("", "U2")] == ["", "y"]
    assert read_modes(SAMPLES / "bridge_2414_zero_imaginary.uff", **UNIT_MASS).direction == "z"


def test_normal_modes_stored_as_complex_numbers(tmp_path):
    assert_bridge(read_modes(SAMPLES / "bridge_2414_zero_imaginary.uff", **UNIT_MASS))
    text = (SAMPLES / "bridge_2414_zero_imaginary.uff").read_text()
    (tmp_path / "a.uff").write_text(text.replace("1.16599E-03  0.00000E+00", "1.16599E-03  1.00000E-03"))
    with pytest.raises(InputError, match="mode 1 has imaginary parts"):
        read_modes(tmp_path / "a.uff", **UNIT_MASS)


@pytest.mark.parametrize("name", ["bridge_55.uff", "bridge_2414.uff"])
@pytest.mark.parametrize("change", ["padded", "double precision"])
def test_a_universal_file_as_other_programs_write_it(tmp_path, name, change):
    text = (SAMPLES / name).read_text()
    if change == "padded":
        text = "".join(f"{line:80}\r\n" for line in text.splitlines())
    else:
        text, count = re.subn(r"(?m)^( +1 +2 +[23] +8 +)2", r"\g<1>4", text)
        text = re.sub(
            r" ?[ -]\d\.\d{5}[eE][+-]\d\d", lambda m: f"{float(m[0]):25.16E}".replace("E", "D"), text
        )
        assert count >= 3
    (tmp_path / name).write_bytes(text.encode())
    options = (
        {"structure_damping": 0.006, "modal_mass_kg": 33_300, "length_unit": "m"} if "2414" in name else {}
    )
    ours, plain = (read_modes(folder / name, direction="z", **options) for folder in (tmp_path, SAMPLES))
    pd.testing.assert_frame_equal(ours.table, plain.table)
    assert ours.structure.shapes(ours.points) == pytest.approx(plain.structure.shapes(plain.points))


def test_histories_that_pyuff_writes(tmp_path):
    pyuff = pytest.importorskip("pyuff")
    common = {"func_type": 1, "rsp_node": 1, "ref_node": 1, "ref_dir": 1, "abscissa_spacing": 1}
    units = {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0}
    file = pyuff.UFF(str(tmp_path / "a.uff"))
    for axis, values in enumerate([NORTH, EAST, UP], start=1):
        history = {"x": np.arange(603) / 100, "data": values / 9.80665, "ordinate_axis_units_lab": "g"}
        file.write_sets({"type": 58, "binary": 0, "rsp_dir": axis, **common, **units, **history})
    record = read_record(tmp_path / "a.uff", direction="y")
    assert record.values == pytest.approx(EAST) and record.step == pytest.approx(0.01)
    assert read_channels(tmp_path / "a.uff").values.shape == (603, 3)


@pytest.mark.parametrize(
    ("read", "name", "words"),
    [
        (read_modes, "bridge_calculix.frd", "not recognised.*Excel or CSV"),
        (read_storeys, "bridge_calculix.frd", "not recognised.*.csv or .xlsx"),
        (
            read_modes,
            "bridge_sap2000_periods_only.xlsx",
            "no shapes .Joint Displacements. and no coordinates",
        ),
        (read_modes, "bridge_sap2000_shapes_only.xlsx", "no frequencies .Modal Periods.* and no coordinates"),
        (read_storeys, "building_etabs_no_stiffness.xlsx", "no sheet Story Stiffness, .*its sheets are"),
    ],
)
def test_what_is_missing_is_named(read, name, words):
    with pytest.raises(InputError, match=words):
        read(SAMPLES / name, direction="x")


def test_an_unrelated_sheet_is_not_taken_for_the_masses(tmp_path):
    book = openpyxl.load_workbook(SAMPLES / "building_etabs_restraints.xlsx")
    sheet = book.create_sheet("Material List by Story")
    for row in [("TABLE:  Material List by Story",), ("Story", "Weight"), (None, "kN")]:
        sheet.append(row)
    for number in range(10, 0, -1):
        sheet.append((f"Story{number}", 900))
    book.save(tmp_path / "a.xlsx")
    storeys = read_storeys(tmp_path / "a.xlsx", direction="x")
    assert storeys.table["mass_kg"].sum() == 3_900_000
    assert storeys.structure(1, 0.01).frequency_hz == pytest.approx([1.057755])
    del book["Mass Summary by Diaphragm"]
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="no sheet Mass Summary by Story"):
        read_storeys(tmp_path / "a.xlsx", direction="x")
    sheet.delete_rows(1)  # now it is the user's own table of weights
    book.save(tmp_path / "a.xlsx")
    assert read_storeys(tmp_path / "a.xlsx", direction="x").table["mass_kg"][1] == pytest.approx(
        900e3 / 9.80665
    )
