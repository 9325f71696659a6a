"""Files as people save them give the clean file's result, and a doubtful one says where and what to do."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tmdnb.checks import InputError
from tmdnb.index import Index
from tmdnb.readers import EXAMPLES, cells, read_modes, read_record, read_storeys
from tmdnb.search import find_minima

G = 9.80665
STOREYS = "storey,mass_kg,stiffness_N_per_m\n1,2500,4500000\n2,1500,3000000\n"
MODES = "mode,frequency_hz,damping_ratio,modal_mass_kg\n1,2,0.015,5000\n2,8,0.02,4000\n"
SHAPES = "x_m,mode_1,mode_2\n0,0,0\n2.5,0.7,1\n5,1,0\n7.5,0.7,-1\n10,0,0\n"
PEER = "PEER\nA PLACE, 090\nACCELERATION TIME SERIES IN UNITS OF G\n{}\n  .1E-01 -.2E-01-.3E-01\n  .4E-01\n"


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def assert_clean(storeys):
    assert storeys.table.to_numpy() == pytest.approx(np.array([[2500, 4.5e6], [1500, 3e6]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(save, encoding, newline):
    assert_clean(read_storeys(save(f"Bâtiment Süd\n{STOREYS}".replace("\n", newline), encoding=encoding)))


@pytest.mark.parametrize(
    "text",
    [
        *(STOREYS.replace(",", separator) for separator in (";", "\t", "|", "   ", ", ")),
        "sep=;\nStorey;Mass (t);Stiffness (kN/mm)\n1;2,5;4,5\n2;1,5;3\n",
        'storey,mass [t],k [MN/m]\n1,"2,5","4,5"\n2,"1,5",3\n',
        'storey,mass_kg,stiffness_N_per_m\n1,"2,500","4,500,000"\n2,"1,500","3,000,000"\n',
        "storey;mass_kg;stiffness_N_per_m\n1;2.500;4.500.000\n2;1.500;3.000.000\n",
        "Storey mass and stiffness,,\n\nSTIFFNESS,STORY,MASS\nkN/m,-,t\n\n3000,2,1.5\n,,\n4500,1,2.5\n\n",
        f"Level,Weight (kN),Stiffness (N/m),Note\nL2,{1.5 * G},3e6,roof\nL1,{2.5 * G},4.5E+06,\n",
        'storey,"storey\nmass (t)",k_kN_per_m\n,tonnes,[kN/m]\n1,2.5,4500\n2,1.5,3000\n',
        "# storey mass_kg stiffness_N_per_m\n1 2500 4.5d6\n# a remark\n2 1500 3.0D+06\n",
        "storey  mass (t)  stiffness (kN/m)\n------  --------  ---\n1  2.5  4500\n2  1.5  3000",
    ],
)
def test_forms_of_a_storey_table(save, text):
    assert_clean(read_storeys(save(text)))


def test_a_workbook_with_a_cover_sheet_and_percent_cells(save, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the model"])
    sheet = book.create_sheet("Results")
    for row in [
        ["Modal results"],
        [],
        [None, "Mode", "Period", "Damping", "Modal mass"],
        [None, None, "s", None, "t"],
    ]:
        sheet.append(row)
    for row in [[None, 2, 0.125, 0.02, 4], [None, 1, 0.5, 0.015, 5]]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 4).number_format = "0.0%"
    book.save(tmp_path / "modes.xlsx")
    shapes = save(SHAPES, "shapes.csv")
    pd.testing.assert_frame_equal(
        read_modes(tmp_path / "modes.xlsx", shapes).table, read_modes(save(MODES), shapes).table
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STOREYS.replace("mass_kg", "mass"), "'mass' has no unit. Head it like"),
        (STOREYS.replace("mass_kg", "mass (tons)"), "'tons', which is not known"),
        (STOREYS.replace("1500", ""), "row 3, column 'mass_kg': the cell is empty"),
        (STOREYS.replace("1500", "n/a"), "row 3, column 'mass_kg': 'n/a' is not a number"),
        (STOREYS.replace("1500", "-1500"), "row 3.* not positive"),
        (STOREYS.replace("\n2,", "\n1,"), "row 3.* already in row 2"),
        (STOREYS.replace("\n2,", "\n3,"), "storey 2 is missing"),
        (STOREYS.replace("2500", "2,5"), "row 2: there are 4 cells for 3 columns"),
        ("storey;mass_t;k (kN/m)\n1;2,500;4500\n", "row 2.* could be a decimal or thousands"),
        ("storey,mass_kg\n1,2\n", "no column for the shear stiffness"),
        ("storey,mass_t,EI (kN m2)\n1,2,3\n", "no column for the storey's height"),
        ("storey,mass_kg,stiffness_N_per_m\n", "no rows"),
        (STOREYS.replace("\n1,", "\n#REF!,"), "'#REF!' is not a whole number"),
        (STOREYS.replace("\n1,", "\n,t,N/m\n1,"), "'mass_kg' has the unit 't' below it"),
        ("Storey,Total mass (t),Effective stiffness (kN/m)\n1,2,3\n", "no column for the mass"),
        ("Storey\tMass [t]\tStiffness [kN/m]\n1\t300\t150.000\n", "decimal or thousands"),
        (STOREYS.replace("\n1,", "\nRoof,,\n1,"), "row 2, column 'storey': 'Roof'"),
        ("", "empty"),
        (STOREYS + "".join(f"{n},1,1\n" for n in range(3, 2002)), "2,001 storeys; the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_doubtful_storey_table(save, text, words):
    with pytest.raises(InputError, match=f"table.csv.*{words}"):
        read_storeys(save(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time_s,acceleration_g\n0,.01\n.02,-.02\n.04,-.03\n.06,.04\n", {}),
        (
            f"Acc. (cm/s²);t (ms)\n{G};1000\n{-2 * G};1020\n{-3 * G};1040\n{4 * G};1060\n".replace(".", ","),
            {},
        ),
        (PEER.format("NPTS=     4, DT=   .0200 SEC"), {}),
        (PEER.format("4    0.0200    NPTS, DT"), {}),
        ("9 .01\n9 -.02\n9 -.03\n9 .04\n", {"step": 0.02, "column": 2, "unit": "g"}),
        ("Time (s),Base acceleration (g)\n0,.01\n.02,-.02\n.04,-.03\n.06,.04\n", {}),
        ("t\tNS\tEW\ns\tg\tmg\n0\t9\t10\n.02\t9\t-20\n.04\t9\t-30\n.06\t9\t40\n", {"column": 3}),
        (".01\n-.02\n-.03\n.04\n", {"step": 0.02, "unit": "g"}),
    ],
)
def test_forms_of_a_record(save, text, options):
    record = read_record(save(text), **options)
    assert record.is_ground and record.step == pytest.approx(0.02)
    assert record.values / G == pytest.approx([0.01, -0.02, -0.03, 0.04])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            "time_s,force_kN\n0,1\n.1,2\n.2,1\n.4,0\n.5,1\n",
            {},
            "row 5, column 'time_s': the time steps are uneven",
        ),
        ("time_s,force\n0,1\n.1,2\n", {}, "record_unit"),
        ("1 2 3\n4 5 6\n", {}, r"record_step \(in s\) and record_column \(1 or 2 or 3\) and record_unit"),
        ("1 2 3\n4 5 6\n", {"step": 1, "column": 4, "unit": "N"}, "record_column = 4"),
        ("time_s,force_kN\n0,1\n.1,2\n", {"unit": "N"}, "disagrees"),
        ("time (s),NS (g)\n0,1\n.1,2\n", {"unit": "kN"}, "disagrees"),
        ("time (s),disp (cm)\n0,1\n.1,2\n", {"unit": "g"}, "disagrees"),
        ("time (s),NS (g),EW (g)\n0,1,1\n.1,2,2\n", {}, r"Give record_column \(2 or 3\)\.$"),
        ("time_s,force_kN\n0,1\n.1,2\n", {"step": 0.2}, "has a step of 0.1"),
        (PEER.format("NPTS= 9, DT= .02 SEC"), {}, "4 points, but row 4 says 9"),
        (PEER.format("NPTS= 4, DT= .02 SEC").replace("OF G", "OF CM/S"), {}, "not .VT2"),
    ],
)
def test_a_doubtful_record(save, text, options, words):
    with pytest.raises(InputError, match=words):
        read_record(save(text), **options)


def test_modes_in_other_units(save):
    text = f"Mode;ω (rad/s);Damping (%);Generalized mass (t)\n1;{4 * np.pi};1.5;5\n2;{16 * np.pi};2;4\n"
    shapes = save(SHAPES, "shapes.csv")
    pd.testing.assert_frame_equal(
        read_modes(save(text, "other.csv"), shapes).table, read_modes(save(MODES), shapes).table
    )


@pytest.mark.parametrize(
    ("modes", "shapes", "words"),
    [
        (MODES, SHAPES.replace("mode_2", "mode_3"), r"modes \[1, 2\], but .* shapes for \[1, 3\]"),
        (MODES.replace("0.015", "1.5"), SHAPES, r"row 2.*damping \(%\)"),
        (MODES.replace("0.015", "0"), SHAPES, "row 2.* not positive"),
        (MODES.replace("frequency_hz", "frequency"), SHAPES, "no unit"),
        (MODES, SHAPES + "5,0.9,0\n", "row 7.* also in row 4"),
    ],
)
def test_doubtful_modes(save, modes, shapes, words):
    with pytest.raises(InputError, match=words):
        read_modes(save(modes), save(shapes, "shapes.csv"))


@pytest.mark.parametrize("objective", ["energy", "acceleration"])
def test_scale_sign_and_order_of_the_shapes_change_no_design(tmp_path, objective):
    modes, shapes = pd.read_csv(EXAMPLES / "modes.csv"), pd.read_csv(EXAMPLES / "shapes.csv")
    factors = np.array([-1, 1e-3, -37.7, 5])
    modes["modal_mass_kg"] *= factors**2
    shapes[shapes.columns[2:]] *= factors
    modes[::-1].to_csv(tmp_path / "modes.csv", index=False)
    shapes.sample(frac=1, random_state=0).to_csv(tmp_path / "shapes.csv", index=False)
    designs = []
    for folder in (EXAMPLES, tmp_path):
        structure, loads = read_modes(folder / "modes.csv", folder / "shapes.csv").structure, [(8, 5)]
        index = Index(structure, loads, loads if objective == "acceleration" else None)
        designs.append(np.column_stack([*vars(find_minima(index, 3, 1000)[0].design).values()]))
    assert designs[0] == pytest.approx(designs[1], rel=1e-3)


@pytest.mark.parametrize(
    ("read", "size"), [(read_storeys, cells.MAX_BYTES + 1), (read_record, 1_500_000_001)]
)
def test_a_file_past_the_limit_is_refused_unread(tmp_path, read, size):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(size)
    with pytest.raises(InputError, match=f"the limit is {size // 10**6:,} MB"):
        read(tmp_path / "huge.csv")
