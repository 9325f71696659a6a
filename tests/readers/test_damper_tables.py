"""A supplier's table gives the clean file's dampers, and no column that changes them is dropped."""

from pathlib import Path

import numpy as np
import pytest

from tmdnb.checks import InputError
from tmdnb.readers import read_dampers
from tmdnb.readers.spectrum import read_load_spectrum

CLEAN = "x_m,mass_kg,stiffness_N_per_m,dashpot_Ns_per_m\n18,2000,288000,4800\n56,500,200000,1600\n"
HERTZ = 12 / (2 * np.pi), 20 / (2 * np.pi)


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "dampers.csv").write_bytes(text.encode(encoding))
        return tmp_path / "dampers.csv"

    return write


def with_column(heading, *cells):
    return "\n".join(f"{line},{cell}" for line, cell in zip(CLEAN.split(), [heading, *cells], strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "Tag;X [m];M [t];K [kN/m];C [kN s/m]\r\nA;18;2,0;288;4,8\r\n\r\nB;56;0,5;200;1,6\r\n",
        "Dampers, mass and stiffness\n\nx\tm\tk\tc\nmm\tkg\tN/mm\tNs/mm\n"
        "18000\t2000\t288\t4.8\n56000\t500\t200\t1.6",
        f"x (m),Weight (kN),Tuning frequency (Hz),Damping\n"
        f"18,19.6133,{HERTZ[0]},10%\n56,4.903325,{HERTZ[1]},8%\n",
        f"x (m),TMD mass (kg),Period (s),ζ\n18,2000,{1 / HERTZ[0]},0.1\n56,500,{1 / HERTZ[1]},0.08\n",
        "No.,x (m),m (t),k (kN/m),damping (kNs/m)\n1,18,2,288,4.8\n2,56,.5,200,1.6\nTotal,74,2.5,488,6.4\n",
        with_column("item", "A", "Total travel 80 mm") + "\n,2500,,,Total:",
        with_column("peak force (kN)", 3, 4),
        with_column("note: friction (N)", 3, 4),
        with_column("Height (mm)", 300, 400),
        with_column("Spring type", "coil", "leaf"),
    ],
    ids=range(10),
)
def test_forms_of_the_same_dampers(save, text, encoding):
    table = read_dampers(save(text, encoding)).table
    assert table.to_numpy() == pytest.approx(np.array([[18, 2000, 288e3, 4800], [56, 500, 200e3, 1600]]))


def test_a_suppliers_schedule():
    read = read_dampers(Path(__file__).parents[1] / "samples" / "supplier_dampers.csv")
    first, twin, last = read.dampers()
    assert (first.mass, first.gap, twin.position, last.mass, last.gap) == (2000, 0.08, 18, 500, 0)
    assert first.damping == pytest.approx(2 * 0.14 * np.sqrt(285e3 * 2000))
    assert any("row 6 is a total" in note for note in read.notes)


def test_a_header_alone_means_no_dampers(save):
    assert read_dampers(save(CLEAN.split()[0])).dampers() == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (with_column(heading, 2, 3), "may change what the dampers do")
            for heading in ("Coulomb force (kN)", "Slip load (N)", "Buffer (kN/mm)", "alpha", "n", "Springs")
        ),
        (CLEAN.replace("x_m", "Elevation (m)"), "damper's place"),
        (with_column("exponent", 2, 2).replace("Ns_per_m", "Ns_per_mm"), "beside an exponent"),
        (with_column("frequency (Hz)", 1.91, 4), "row 3.*does not agree"),
        (with_column("friction", 10, 10), "has no unit"),
        (with_column("count", 1.5, 1), "no whole number"),
        (with_column("count", 150, 150), "the limit is 200"),
        (CLEAN.replace("dashpot_Ns_per_m", "damping"), "Add the unit"),
        (CLEAN.replace("mass_kg", "Total mass (kg)"), "no column for the damper's mass"),
    ],
    ids=range(14),
)
def test_a_doubtful_table(save, text, words):
    with pytest.raises(InputError, match=words):
        read_dampers(save(text))


@pytest.mark.parametrize(
    ("heading", "size", "is_moment"),
    [("density_kN2_per_hz", 1e6, False), ("PSD (N²/Hz)", 1, False), ("Base moment ((MN m)²/Hz)", 1e12, True)],
)
def test_a_loads_spectrum(save, heading, size, is_moment):
    spectrum = read_load_spectrum(save(f"f (Hz);{heading}\n0,5;2,5\n0,1;4\n"))
    assert spectrum.frequency_hz == pytest.approx([0.1, 0.5]) and spectrum.is_moment == is_moment
    assert spectrum.density == pytest.approx([4 * size, 2.5 * size])
