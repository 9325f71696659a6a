"""Other programs' exports give the values in samples/README.md, or a refusal that names the cause."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tmdnb.checks import InputError
from tmdnb.readers import EXAMPLES, read_channels, read_dampers, read_modes, read_record, read_storeys

SAMPLES = Path(__file__).parents[1] / "samples"
BARE = {"step": 0.02, "unit": "g"}
UNIT_TONNE = {"structure_damping": 0.006, "shape_scaling": "mass", "mass_unit": "t"}
BUILDING_HZ = {"x": [1.1090, 2.9737, 4.7456], "y": [0.9562, 2.5757, 4.1182]}


@pytest.fixture
def edited(tmp_path):
    def write(name, *swaps):
        text = (SAMPLES / name).read_text(encoding="utf-8")
        for old, new in zip(swaps[::2], swaps[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(name, change):
        change(book := openpyxl.load_workbook(SAMPLES / name))
        book.save(tmp_path / name)
        return tmp_path / name

    return write


def modes(*names, **options):
    if "coordinates_file" in options:
        options["coordinates_file"] = SAMPLES / options["coordinates_file"]
    return read_modes(*(SAMPLES / name for name in names), **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"quake_{name}", {}) for name in ("nga.AT2", "older.AT2", "prose.AT2", "esm.ASC", "knet.EW")),
        ("quake_csmip.V2", {"column": 1}),
        ("quake_csmip_older.V2", {"column": 1, "direction": "y"}),
        ("quake_wrapped8.g3", BARE | {"wrapped": True}),
        ("misread_wrapped5.txt", BARE | {"wrapped": True}),
        ("misread_time_step.txt", BARE | {"column": 2}),
        ("misread_time_as_values.csv", {"unit": "g"}),
    ],
)
def test_the_quake(name, options):
    record = read_record(SAMPLES / name, **options)
    assert (record.is_ground, len(record.values), record.step) == (True, 300, pytest.approx(0.02))
    assert record.values.min() == record.values[86] == pytest.approx(-1.9613, rel=1e-3)
    assert record.values == pytest.approx(read_record(SAMPLES / "quake_nga.AT2").values, abs=2e-3)


@pytest.mark.parametrize("name", ["quake_csmip.V2", "quake_csmip_older.V2"])
def test_the_second_channel(name):
    assert abs(read_record(SAMPLES / name, column=2).values).max() == pytest.approx(1.2749, rel=1e-3)


@pytest.mark.parametrize("name", ["wind_force.dat", "wind_forces.dat"])
@pytest.mark.parametrize(("direction", "peak"), [("x", 44_880), ("y", 30_252)])
def test_openfoam_forces(name, direction, peak):
    record = read_record(SAMPLES / name, unit="N", direction=direction)
    assert (record.is_ground, len(record.values), record.step) == (False, 100, pytest.approx(0.1))
    assert abs(record.values).max() == pytest.approx(peak, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "swaps", "options", "words"),
    [
        ("quake_cosmos.V2c", (), {}, "COSMOS.*CSMIP V2"),
        ("quake_csmip.V2", (), {}, "record_column: 1 for 90 Deg or 2 for 360 Deg"),
        ("quake_wrapped8.g3", (), BARE, "look wrapped, 8 to a line"),
        ("quake_wrapped8.g3", (), {"wrapped": True}, "record_step.*record_unit"),
        ("misread_wrapped5.txt", (), BARE | {"column": 1}, "look wrapped"),
        ("misread_time_step.txt", (), {"step": 0.01, "column": 2, "unit": "g"}, "column 1 .* step of 0.02"),
        ("misread_time_as_values.csv", (), BARE | {"column": 1}, "column 1 rises.* the time"),
        ("misread_time_as_values.csv", (), BARE | {"wrapped": True}, "true columns"),
        ("misread_velocity.csv", (), {"unit": "cm/s2"}, "'velocity'.* neither"),
        ("misread_velocity.csv", ("velocity_cm_per_s", "v_cm_per_s"), {"unit": "cm/s2"}, "neither"),
        ("misread_velocity.csv", ("velocity_cm_per_s", "NS_gal"), {"unit": "g"}, "disagrees"),
        ("misread_velocity.csv", ("time_s,velocity_cm_per_s", "Period (s),Sa (g)"), {}, "spectrum"),
        ("misread_velocity.csv", ("velocity_cm_per_s", "NS"), {"unit": "g"}, "11 g, which no ground"),
        ("misread_time_step.txt", ("0.00 0.00000", "Velocity\n0.00 0.00000"), BARE, "holds a velocity"),
        ("misread_time_step.txt", ("0.00 0.00000", "# in gal\n0.00 0.00000"), BARE, "it is in gal"),
        ("quake_esm.ASC", ("TYPE: ACCELERATION", "TYPE: ACCELERATION RESPONSE SPECTRUM"), {}, "spectrum"),
        ("quake_esm.ASC", ("NDATA: 300", "NDATA: 400"), {}, "cut short"),
        ("quake_esm.ASC", (), {"unit": "g"}, "it is in cm/s2"),
        ("quake_knet.EW", ("Time(s)  6", "Time(s)  60"), {}, "cut short"),
        ("quake_knet.EW", (), {"step": 0.01}, "a step of 0.02"),
        ("quake_nga.AT2", (), {"column": 2}, "one series"),
        ("wind_force.dat", (), {"unit": "N"}, "Give direction"),
        ("wind_force.dat", (), {"unit": "g", "direction": "x"}, "holds a force"),
        ("wind_force.dat", ("# Force", "# Moment"), {"unit": "N", "direction": "x"}, "moments"),
    ],
)
def test_a_record_that_is_refused(edited, name, swaps, options, words):
    with pytest.raises(InputError, match=words):
        read_record(edited(name, *swaps), **options)


def test_csmip_values_that_touch(edited):
    path = edited("quake_csmip.V2", "    .00000    .01274    .06998", "1000.000001001.000001002.00000")
    assert read_record(path, column=1).values[:3] == pytest.approx([10, 10.01, 10.02])


@pytest.mark.parametrize("seed", range(12))
def test_wrapped_values_are_told_from_true_columns(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "bare.txt"
    width, smoothing = random.integers(2, 11), np.ones(random.integers(2, 9))
    values = np.convolve(random.normal(size=400 * width), smoothing, "same")
    np.savetxt(path, values.reshape(-1, width))
    with pytest.raises(InputError, match="look wrapped"):
        read_record(path, 0.01, 1, "N")
    assert read_record(path, 0.01, unit="N", wrapped=True).values == pytest.approx(values)
    for columns in (values.reshape(width, -1).T, random.normal(size=(400, width))):
        np.savetxt(path, columns)
        assert read_record(path, 0.01, 2, "N").values == pytest.approx(columns[:, 1])


@pytest.mark.parametrize(
    "layout", ["pairs", "a time a line", "a title as wide", "a line of counts", "restart"]
)
def test_bare_layouts_that_would_lose_values(tmp_path, layout):
    pairs = np.loadtxt(SAMPLES / "misread_time_step.txt")
    rows, title, step = {
        "pairs": (pairs.reshape(-1, 6), "", 0),
        "a time a line": (np.c_[pairs[::5, 0], pairs[:, 1].reshape(-1, 5)], "", 0),
        "a title as wide": (pairs[:, 1].reshape(-1, 4), "Acceleration at the site", 0.02),
        "a line of counts": (pairs, "300 0.02", 0.01),
        "restart": (np.r_[pairs, pairs], "", 0.01),
    }[layout]
    np.savetxt(tmp_path / "bare.txt", rows, header=title, comments="")
    with pytest.raises(InputError, match=r"look wrapped|is a time"):
        read_record(tmp_path / "bare.txt", step, 2, "g")


def assert_building(storeys, direction="x"):
    assert storeys.table[["mass_kg", "height_m"]].sum().tolist() == pytest.approx([4_580_000, 28.3], rel=1e-5)
    assert storeys.structure(3, 0.01).frequency_hz == pytest.approx(BUILDING_HZ[direction], rel=1e-3)


@pytest.mark.parametrize("direction", "xy")
@pytest.mark.parametrize("unit", ["kN", "tonf", "kip"])
@pytest.mark.parametrize("name", ["building_etabs_{}.xlsx", "building_one_table_{}.csv"])
def test_the_building(name, unit, direction):
    assert_building(read_storeys(SAMPLES / name.format(unit), direction=direction), direction)


@pytest.mark.parametrize(
    "swaps",
    [
        ("Height,Elevation", "Height,Remark"),
        ("Height,Elevation", "Remark,Elevation"),
        ("Height,Elevation", "Height,Remark", "Story7", "Plant", "Story1", "Lobby"),
        ("Height,Elevation", "Height,Remark", "Story", "Piso ", "Piso ,", "Story,", "Roof", "Azotea"),
        ("Mass X", "MassX", "Stiffness X", "Kx", "kN·s²/m", "kN-s^2/m"),
    ],
)
def test_other_headings_and_names_of_storeys(edited, swaps):
    assert_building(read_storeys(edited("building_one_table_kN.csv", *swaps), direction="x"))


def test_the_sheets_as_tables_of_one_text_file(tmp_path):
    sheets = pd.read_excel(SAMPLES / "building_etabs_kN.xlsx", sheet_name=None, header=None).values()
    text = "\n".join(sheet.to_csv(index=False, header=False) for sheet in sheets)
    (tmp_path / "all.csv").write_text(text, encoding="utf-8")
    assert_building(read_storeys(tmp_path / "all.csv", direction="y"), "y")


@pytest.mark.parametrize(
    ("name", "swaps", "direction", "words"),
    [
        ("building_api_masses.csv", (), "x", "no column for the shear stiffness, and no unit"),
        ("building_one_table_kN.csv", (), "", r"Give direction \(x or y\)"),
        ("building_one_table_kN.csv", ("Stiffness Y", "Other"), "y", "only as 'Stiffness X"),
        ("building_one_table_kN.csv", ("kN·s²/m", "ton"), "x", "A ton is ambiguous"),
        ("building_one_table_kN.csv", ("Base", "Total"), "x", "row of totals"),
        ("building_one_table_kN.csv", ("88,88,,", "88,88,5,5"), "x", "the base has a stiffness"),
        ("building_one_table_kN.csv", ("Story5,3.4", "Story5,4.4"), "x", "not the rise in"),
        ("building_one_table_kN.csv", ("Story5,3.4,18.1,585,585,720000,550000\n", ""), "x", "5 is missing"),
        ("building_plain.csv", ("\n1,", "\nLobby,", "\n5,", "\n50,"), "", "do not show the order"),
    ],
)
def test_storeys_that_are_refused(edited, name, swaps, direction, words):
    with pytest.raises(InputError, match=words):
        read_storeys(edited(name, *swaps), direction=direction)


def test_load_cases_that_disagree_need_a_choice(workbook):
    def add_wind(book):
        sheet = book["Story Stiffness"]
        for row in list(sheet.values)[3:11]:
            sheet.append([row[0], "WIND", *row[2:6], 1.21 * row[6], *row[7:]])
        for row in range(12, 20):  # a trace of shear in x under the load in y
            sheet.cell(row, 5, 0.1), sheet.cell(row, 7, 5000)

    path = workbook("building_etabs_kN.xlsx", add_wind)
    with pytest.raises(InputError, match=r"Give load_case \(EQX or WIND\)"):
        read_storeys(path, direction="x")
    assert_building(read_storeys(path, direction="x", load_case="EQX"))


def assert_footbridge(read, damping=(0.006, 0.007, 0.009)):
    bridge = read.structure
    assert read.table.index.tolist() == [1, 3, 4]
    assert bridge.frequency_hz == pytest.approx([2.1, 8.4, 18.9], rel=1e-4)
    assert bridge.damping_ratio == pytest.approx(np.broadcast_to(damping, 3), rel=1e-3)
    assert bridge.modal_mass == pytest.approx([33_300] * 3, rel=1e-3)
    assert bridge.extent[0] == pytest.approx((0, 36), abs=0.005)
    at = [7.0, 1.0][: len(bridge.extent)]
    assert bridge.shapes(at)[0] == pytest.approx(np.sin(np.pi * 7 / 36 * np.arange(1, 4)), abs=3e-3)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("bridge_modes.csv", "bridge_shapes.csv"), {}),
        (("bridge_modes_log_decrement.csv", "bridge_shapes.csv"), {}),
        (("bridge_modes.csv", "bridge_long_shapes.csv"), {"coordinates_file": "bridge_long_joints.csv"}),
        (("bridge_modes.csv", "misread_line_skew.csv"), {}),
        (("bridge_modes.csv", "misread_line_curved.csv"), {}),
        (("bridge_modes.csv", "misread_shapes_mass_normalised.csv"), {"shape_scaling": "mass"}),
        (("bridge_sap2000.xlsx",), UNIT_TONNE | {"direction": "U3"}),
        (("bridge_sap2000.xlsx",), UNIT_TONNE | {"direction": "z", "mass_unit": ""}),
        (("bridge_sap2000.xlsx",) * 2, UNIT_TONNE | {"direction": "z", "mass_unit": "kN s2/m"}),
        (("bridge_55.uff",), {"direction": "z"}),
        (
            ("bridge_2414.uff",),
            {"direction": "z", "structure_damping": 0.006, "modal_mass_kg": 33_300, "length_unit": "m"},
        ),
    ],
)
def test_the_footbridge(names, options):
    assert_footbridge(modes(*names, **options), options.get("structure_damping", (0.006, 0.007, 0.009)))


def test_modal_masses_from_the_participation_factors(workbook):
    def add_sheet(book):
        sheet = book.create_sheet("Modal Participation Factors")
        sheet.append(["OutputCase", "StepType", "StepNum", "Period", "UX", "ModalMass"])
        sheet.append(["Text", "Text", "Unitless", "Sec", "KN-m", "KN-m-s2"])
        for mode in range(1, 5):
            sheet.append(["MODAL", "Mode", mode, 0.1, 0, 1])

    path = workbook("bridge_sap2000.xlsx", add_sheet)
    assert_footbridge(read_modes(path, direction="z", structure_damping=0.006), 0.006)


@pytest.mark.parametrize("model_in_mm", [False, True])
def test_a_unit_tonne_with_everything_shown_in_mm(workbook, model_in_mm):
    def to_mm(book):
        for row in book["Joint Coordinates"].iter_rows(min_row=3, min_col=8):
            for cell in row:
                cell.value = "mm" if cell.value == "m" else 1000 * cell.value
        for row in book["Joint Displacements"].iter_rows(min_row=4, min_col=6):
            for cell in row:
                cell.value /= 1000**model_in_mm

    assert_footbridge(read_modes(workbook("bridge_sap2000.xlsx", to_mm), direction="z", **UNIT_TONNE), 0.006)


def test_a_universal_file_in_mm_and_newtons(edited):
    one = "   1.0000000000000000D+00"
    path = edited(
        "bridge_55.uff", 3 * one, "   1.0000000000000000D+03" + 2 * one, "3.33000e+04", "3.33000e+01"
    )
    bridge = read_modes(path, direction="z", trust_modal_mass=True).structure
    assert bridge.extent == ((0, 0.036),) and bridge.modal_mass == pytest.approx([33_300] * 3)


def test_other_sheets_of_a_full_export_do_not_compete(workbook):
    def add_sheets(book):
        for title, header, units, row in [
            (
                "Centers Of Mass And Rigidity",
                "Story,Diaphragm,Mass X,Cum Mass X,XCM",
                ",,kg,kg,m",
                "Roof,D1,5,5,1",
            ),
            ("Assembled Joint Masses", "Story,Label,UX,UY,X,Y,Z", ",,kg,kg,m,m,m", "Roof,1,5,5,0,0,9"),
            (
                "Story Drifts",
                "Story,Output Case,Direction,Drift,Label,X,Y,Z",
                ",,,,,m,m,m",
                "Roof,EQX,X,1,1,0,0,9",
            ),
            (
                "Joint Displacements",
                "Story,Label,Output Case,Ux,Uy,Uz",
                ",,,mm,mm,mm",
                "Roof,1,Modal 1,1,1,1",
            ),
            ("Program Control", "ProgramName,Version,Level", ",,", "ETABS,20,Ultimate"),
        ]:
            sheet = book.create_sheet(title)
            for line in (f"TABLE:  {title}", header, units, row):
                sheet.append(line.split(","))
        book.create_sheet("Empty")

    path = workbook("building_etabs_kN.xlsx", add_sheets)
    assert_building(read_storeys(path, direction="x"))
    assert read_modes(path, direction="y", **UNIT_TONNE).table.index.tolist() == [1, 3, 5]


def test_periods_for_more_modes_than_have_shapes(workbook):
    def add_modes(book):
        for mode in range(5, 300):
            book["Modal Periods And Frequencies"].append(["MODAL", "Mode", mode, 0.001, 1000, 6283.2, 4e7])

    assert_footbridge(
        read_modes(workbook("bridge_sap2000.xlsx", add_modes), direction="z", **UNIT_TONNE), 0.006
    )


def test_rounded_periods_agree_with_their_frequencies(edited):
    read = modes("bridge_modes_rounded_periods.csv", "bridge_shapes_eight.csv")
    assert read.structure.frequency_hz == pytest.approx(2.1 * np.arange(1, 9) ** 2, rel=1e-4)
    with pytest.raises(InputError, match="disagrees"):
        modes(edited("bridge_modes_rounded_periods.csv", "8,0.007", "8,0.009"), "bridge_shapes_eight.csv")


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("building_etabs_kN.xlsx",), UNIT_TONNE),
        (("building_etabs_kN.xlsx",), UNIT_TONNE | {"mass_unit": ""}),
        (("building_api_periods.csv", "building_api_displacements.csv"), UNIT_TONNE | {"length_unit": "m"}),
    ],
)
def test_the_modes_of_the_building(names, options):
    read = modes(*names, direction="x", **options)
    assert read.table.index.tolist() == [2, 4, 6] and read.structure.extent == ((4.5, 28.3),)
    assert read.structure.frequency_hz == pytest.approx(BUILDING_HZ["x"], rel=1e-4)
    assert read.structure.modal_mass == pytest.approx([2_122_668, 1_703_344, 1_747_307], rel=1e-3)


@pytest.mark.parametrize(
    ("names", "options", "words"),
    [
        (("building_opensees_report.txt", "building_shapes.csv"), {}, "OpenSees.*Export"),
        (("bridge_abaqus.dat", "bridge_bare_shapes.txt"), {}, "Abaqus.*Export"),
        (("bridge_bare_frequencies.txt", "bridge_bare_shapes.txt"), {}, "no header row"),
        (("bridge_modes.csv", "bridge_bare_shapes.txt"), {}, "no header row"),
        (("bridge_modes.csv", "bridge_long_shapes.csv"), {}, "Give coordinates_file"),
        (("bridge_modes.csv", "misread_shapes_mass_normalised.csv"), {}, "do not belong.*1.109e.09 kg"),
        (("bridge_modes.csv", "bridge_shapes.csv"), {"shape_scaling": "mass"}, "Keep only one"),
        (("bridge_modes.csv", "bridge_shapes.csv"), {"structure_damping": 0.02}, "the file gives"),
        (("bridge_modes.csv", "bridge_shapes.csv"), {"length_unit": "mm"}, "length_unit.*disagrees"),
        (("bridge_modes.csv", "bridge_shapes.csv"), {"mass_unit": "t"}, "mass_unit.*disagrees"),
        (("bridge_sap2000.xlsx",), UNIT_TONNE, "move in y and z. Give direction"),
        (("bridge_sap2000.xlsx",), UNIT_TONNE | {"direction": "x"}, "not in x"),
        (("bridge_sap2000.xlsx",), {"direction": "z"}, "Give structure_damping"),
        (("bridge_sap2000.xlsx",), {"direction": "z", "structure_damping": 0.01}, "shape_scaling"),
        (
            ("building_api_periods.csv", "building_api_displacements.csv"),
            UNIT_TONNE | {"direction": "x", "mass_unit": "", "length_unit": "ft"},
            "Give mass_unit",
        ),
        (("bridge_sap2000.xlsx",), UNIT_TONNE | {"direction": "z", "mass_unit": "kg"}, "33.3 kg at its"),
        (("building_etabs_kN.xlsx",), UNIT_TONNE | {"direction": "x", "mass_unit": "kg"}, "do not seem"),
        (("bridge_2414.uff",), {"direction": "z"}, "Give length_unit"),
        (("bridge_2414.uff",), UNIT_TONNE | {"direction": "z", "length_unit": "m"}, "every shape peaks at 1"),
        (("bridge_55.uff",), {"direction": "z", "length_unit": "mm"}, "length_unit disagrees"),
    ],
)
def test_modes_that_are_refused(names, options, words):
    with pytest.raises(InputError, match=words):
        modes(*names, **options)


@pytest.mark.parametrize("mass", [1, 27.25, 1000, 7e8])
def test_an_implausible_mass_is_refused_unless_trusted(tmp_path, mass):
    pd.read_csv(EXAMPLES / "modes.csv").assign(modal_mass_kg=mass).to_csv(tmp_path / "modes.csv", index=False)
    files = tmp_path / "modes.csv", EXAMPLES / "shapes.csv"
    with pytest.raises(InputError, match="trust_modal_mass"):
        read_modes(*files)
    assert read_modes(*files, trust_modal_mass=True).structure.modal_mass == pytest.approx(
        [mass] * 4, rel=0.05
    )


def test_positions_on_a_curved_line(tmp_path):
    shuffled = pd.read_csv(SAMPLES / "misread_line_curved.csv").sample(frac=1, random_state=0)
    shuffled.to_csv(tmp_path / "shapes.csv", index=False)
    read, distances = modes("bridge_modes.csv", tmp_path / "shapes.csv"), np.array([0, 10.3, 18, 36])
    on_arc = 40 * np.column_stack([np.sin(distances / 40), 1 - np.cos(distances / 40)])
    assert read.positions(on_arc)[:, 0] == pytest.approx(distances, abs=0.01)
    assert read.plan(read.positions(distances)) == pytest.approx(on_arc, abs=0.01)
    with pytest.raises(InputError, match="off the line"):
        read.positions([[15.7, 7.6]])


@pytest.mark.parametrize(
    ("points", "axes"),
    [
        ([(3, y) for y in range(20)], 1),
        ([(x, 0) for x in range(10)] + [(9, y) for y in range(1, 10)], 1),
        ([(x + 0.4 * y, y) for x in range(20) for y in (0, 3)], 2),
        ([(x - 0.1 * y, y + 0.1 * x) for x in range(20) for y in (0, 0.5)], 2),
        (np.random.default_rng(0).uniform(0, 20, (30, 2)), 2),
    ],
    ids=["along y", "a corner", "skew girders", "a narrow skew deck", "scattered"],
)
def test_a_line_is_told_from_a_slab(tmp_path, points, axes):
    table = pd.DataFrame(points, columns=["x_m", "y_m"]).assign(mode_1=1, mode_3=1, mode_4=1)
    table.to_csv(tmp_path / "shapes.csv", index=False)
    assert len(modes("bridge_modes.csv", tmp_path / "shapes.csv").structure.extent) == axes


def test_a_truss_is_not_flattened(edited):
    joints = edited("bridge_long_joints.csv", "\n20,27,0,6", "\n20,27,0,9")
    with pytest.raises(InputError, match="different levels"):
        modes("bridge_modes.csv", "bridge_long_shapes.csv", coordinates_file=joints)


def test_a_hidden_sheet_yields_to_the_visible_one(workbook):
    def hide_a_copy(book):
        old = book.copy_worksheet(book["Mass Summary by Story"])
        old["B4"], old.sheet_state = 9999, "hidden"

    assert_building(read_storeys(workbook("building_etabs_kN.xlsx", hide_a_copy), direction="x"))


def test_a_formula_with_no_stored_value(workbook):
    path = workbook("building_etabs_kN.xlsx", lambda book: book["Mass Summary by Story"].cell(5, 2, "=B6"))
    with pytest.raises(InputError, match=r"row 5, column 'UX.*formula with no stored value"):
        read_storeys(path, direction="x")
    assert_building(read_storeys(path, direction="y"), "y")


def test_formatting_far_from_the_table_is_not_read(workbook):
    def format_the_edges(book):
        for row in [*range(1, 20), 100_000]:
            book["Story Stiffness"].cell(row, 16_384).number_format = "0.00"

    assert_building(read_storeys(workbook("building_etabs_kN.xlsx", format_the_edges), direction="x"))


def test_a_workbook_that_is_cut_short(tmp_path):
    (tmp_path / "cut.xlsx").write_bytes((SAMPLES / "building_etabs_kN.xlsx").read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        read_storeys(tmp_path / "cut.xlsx")


FUZZED = {
    "quake_prose.AT2": read_record,
    "quake_esm.ASC": read_record,
    "quake_knet.EW": read_record,
    "quake_csmip.V2": lambda path: read_record(path, column=2),
    "quake_wrapped8.g3": lambda path: read_record(path, wrapped=True, **BARE),
    "misread_time_step.txt": lambda path: read_record(path, unit="g"),
    "wind_forces.dat": lambda path: read_record(path, unit="N", direction="x"),
    "building_one_table_kN.csv": lambda path: read_storeys(path, direction="x"),
    "building_etabs_tonf.xlsx": lambda path: read_storeys(path, direction="x"),
    "bridge_modes_rounded_periods.csv": lambda path: modes(path, "bridge_shapes_eight.csv"),
    "misread_line_curved.csv": lambda path: modes("bridge_modes.csv", path),
    "building_api_displacements.csv": lambda path: modes(
        "building_api_periods.csv", path, direction="x", length_unit="m", **UNIT_TONNE
    ),
    "bridge_55.uff": lambda path: modes(path, direction="z"),
    "bridge_2414_zero_imaginary.uff": lambda path: modes(path, structure_damping=0.01),
    "misread_rigid_modes.csv": lambda path: modes(
        path, "misread_rigid_shapes.csv", **UNIT_TONNE | {"mass_unit": "kg"}
    ),
    "building_api_Nmm_displacements.csv": lambda path: modes(
        "building_api_Nmm_periods.csv", path, direction="x", length_unit="m", **UNIT_TONNE
    ),
    "misread_csmip_roof.V2": read_record,
    "quake_afad.txt": lambda path: read_record(path, 0.01, 1, "gal"),
    "quake_cwb.dat": lambda path: read_record(path, column=3, unit="gal"),
    "quake_unam.ASA": lambda path: read_channels(path, 0.01),
    "record_58.uff": read_record,
    "record_channels.npy": lambda path: read_channels(path, 0.01),
    "logger_counts.csv": read_channels,
    "supplier_dampers.csv": lambda path: SimpleNamespace(table=read_dampers(path).table.fillna(0)),
    "phone_jitter.csv": read_channels,
    "phone_with_gravity.csv": lambda path: read_record(path, direction="z"),
}
JUNK = [
    b"",
    b"\n",
    b",",
    b" ",
    b'"',
    b"0",
    b"-",
    b"nan",
    b"1e999",
    b"1e-320",
    b"9" * 30,
    b"\xff",
    b"#",
    b"\t",
]


@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name, trials=25):
    random, refused = np.random.default_rng(1), 0
    for _ in range(trials):
        data = (SAMPLES / name).read_bytes()
        for _ in range(random.integers(1, 4)):
            start = int(len(data) * random.random() ** 2)  # most often in the header
            end = start + random.choice([0, 1, 3, 10, 80, len(data)], p=[0.2, 0.3, 0.2, 0.15, 0.1, 0.05])
            data = data[:start] + JUNK[random.integers(len(JUNK))] + data[end:]
        (tmp_path / name).write_bytes(data)
        try:
            read = FUZZED[name](tmp_path / name)
        except InputError:
            refused += 1
        else:
            assert np.isfinite(read.table if hasattr(read, "table") else read.values).all(axis=None)
    assert refused
