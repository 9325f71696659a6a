"""What phones and loggers write gives the motion that was measured, and is never taken for an earthquake."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tmdnb.checks import InputError
from tmdnb.readers import EXAMPLES, cells, read_channels, read_record

SAMPLES = Path(__file__).parents[1] / "samples"
G = 9.80665
STEP = 0.005
EVEN = STEP * np.arange(1500)
GRAVITY = np.array([0.25, -0.4, 9.795])


def decay(times):
    """In m/s², (times, 3): a ring at 4.2 Hz with 1.2% damping, mostly in z."""
    omega = 2 * np.pi * 4.2
    return np.outer(np.exp(-0.012 * omega * times) * np.sin(omega * times), [0.04, 0.1, 0.4])


def clock(kind):
    random = np.random.default_rng(0)
    jittered = EVEN + random.uniform(-0.2, 0.2, len(EVEN)) * STEP * (EVEN > 0)
    return {
        "even": EVEN,
        "drift": EVEN + 0.3 * STEP * np.sin(EVEN),
        "jitter": jittered,
        "lost": np.delete(jittered, [200, 700, 701]),
        "repeated": np.insert(jittered, [300, 900], jittered[[299, 899]]),
    }[kind]


def time_of_day(times, start, date=""):
    stamps = pd.Timestamp(f"2024-05-06 {start}") + pd.to_timedelta(times, unit="s")
    return stamps.strftime(f"{date}%H:%M:%S.%f")


def layout(name, times):
    """An app's or a logger's table, and the size of its unit in m/s² if its headings give none."""
    x, y, z = (decay(times) + GRAVITY).T
    size = np.sqrt(x**2 + y**2 + z**2)
    epoch = 1_715_000_000 * 10**9 + np.round(times * 1e9).astype(np.int64)
    count = np.arange(len(times))
    spin = np.cos(times)
    headings, columns, unit = {
        "phyphox": (
            "Time (s)|Acceleration x (m/s^2)|Acceleration y (m/s^2)|Acceleration z (m/s^2)"
            "|Absolute acceleration (m/s^2)",
            [times + 0.004, x, y, z, size],
            0,
        ),
        "phyphox in German": ("Zeit (s)|X (m/s²)|Y (m/s²)|Z (m/s²)|Betrag (m/s²)", [times, x, y, z, size], 0),
        "Sensor Logger": ("time|seconds_elapsed|z|y|x", [epoch, times + 0.08, z, y, x], 1),
        "Physics Toolbox": ("time|gFx|gFy|gFz|TgF", [times, x / G, y / G, z / G, size / G], 0),
        "Physics Toolbox, clock time": (
            "time|ax (m/s^2)|ay (m/s^2)|az (m/s^2)|aT (m/s^2)",
            [time_of_day(times, "23:59:57"), x, y, z, size],
            0,
        ),
        "with a gyroscope": (
            "Timestamp|Accel X (g)|Accel Y (g)|Accel Z (g)|Gyro X (rad/s)|Temperature (C)",
            [epoch / 1e6, x / G, y / G, z / G, spin, 20 + spin],
            0,
        ),
        "dates and a count": (
            "sample|date|X_mg|Y_mg|Z_mg|status",
            [count, time_of_day(times, "10:00:00", "%Y-%m-%dT"), *(1e3 * v / G for v in (x, y, z)), "ok"],
            0,
        ),
        "raw counts": (
            "t_us|ax|ay|az",
            [np.round(times * 1e6), *(np.round(1e4 * v) for v in (x, y, z))],
            1e-4,
        ),
    }[name]
    return pd.DataFrame(dict(zip(headings.split("|"), columns, strict=True))), unit


LAYOUTS = [
    "phyphox",
    "phyphox in German",
    "Sensor Logger",
    "Physics Toolbox",
    "Physics Toolbox, clock time",
    "with a gyroscope",
    "dates and a count",
    "raw counts",
]


def assert_decay(channels, size=0):
    truth = decay(channels.step * np.arange(len(channels.values)))
    values = channels.values[:, channels.values.std(axis=0).argsort()]  # as x, y and z
    assert (len(values), channels.step) == (1500, pytest.approx(STEP, rel=1e-3))
    assert channels.unit == ("" if size else "m/s²")
    assert abs((size or 1) * values - (truth - truth.mean(axis=0))).max() < 5e-4


@pytest.fixture
def phone(tmp_path):
    def write(name="phyphox", kind="jitter", edit=lambda lines: lines):
        lines = layout(name, clock(kind))[0].to_csv(index=False).splitlines()
        (tmp_path / "phone.csv").write_text("\n".join(edit(lines)), encoding="utf-8")
        return tmp_path / "phone.csv"

    return write


@pytest.fixture(params=[200_000, 5000], ids=["one piece", "many pieces"])
def pieces(request, monkeypatch):
    monkeypatch.setattr(cells, "_PIECE", request.param)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_app_and_logger(phone, pieces, name):
    channels = read_channels(phone(name, "lost"))
    assert_decay(channels, layout(name, EVEN)[1])
    assert "gravity" in channels.notes[-1] and any("3 of 1,500" in note for note in channels.notes)


@pytest.mark.parametrize("kind", ["even", "drift", "jitter", "repeated"])
def test_each_kind_of_clock(phone, kind):
    channels = read_channels(phone(kind=kind))
    assert_decay(channels)
    assert any("resampled" in note for note in channels.notes) == (kind != "even")


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({"sep": ";", "decimal": ","}, ""),
        ({"sep": "\t", "decimal": ",", "encoding": "utf-16"}, "Messung Brücke 3\n\n"),
        ({"decimal": ",", "quoting": 1, "encoding": "cp1252"}, "Time and acceleration,,,\n,,,\n"),
        ({"sep": " ", "lineterminator": "\r"}, "# device 12, 200 Hz\r"),
        ({"float_format": "%.9E", "lineterminator": ",\r\n\r\n", "encoding": "utf-8-sig"}, "sep=,\r\n"),
    ],
)
def test_respellings(tmp_path, pieces, options, title):
    text = title + layout("phyphox in German", clock("jitter"))[0].to_csv(index=False, **options)
    (tmp_path / "a.csv").write_bytes(text.encode(options.get("encoding", "utf-8")))
    assert_decay(read_channels(tmp_path / "a.csv"))


def test_decimal_commas_beside_a_time_of_day(tmp_path):
    layout("dates and a count", clock("jitter"))[0].to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", index=False
    )
    assert_decay(read_channels(tmp_path / "a.csv"))


def test_a_channel_that_cannot_be_read_is_not_dropped(phone):
    path = phone("Sensor Logger", edit=lambda lines: [line.replace(",-", ",minus ") for line in lines])
    with pytest.raises(InputError, match="row 2, column 'y'"):
        read_channels(path)


def test_a_workbook_and_an_array(tmp_path):
    table = layout("phyphox", clock("jitter"))[0]
    table.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1, index=False)
    assert_decay(read_channels(tmp_path / "a.xlsx"))
    np.save(tmp_path / "a.npy", table.to_numpy()[:, :4].T)
    assert_decay(read_channels(tmp_path / "a.npy", unit="m/s2"))


def test_torn_lines_are_named_and_filled_in(phone, pieces):
    def tear(lines):
        lines[400] = lines[400][:30]
        lines[800] += lines[801]
        lines[1200] = lines[1200].split(",")[0] + ",NaN,NaN,NaN,NaN"
        return [*lines, "7.5,0.2"]

    channels = read_channels(phone(edit=tear))
    assert_decay(channels)
    assert any("row 401, 801, 1201, 1502." in note for note in channels.notes)
    with pytest.raises(InputError, match="row 801"):
        read_record(phone(edit=tear), direction="z")


def test_a_long_gap_is_bridged_only_with_a_warning(phone):
    path = phone(kind="even", edit=lambda lines: lines[:1000] + lines[1040:])
    channels = read_channels(path)
    assert len(channels.values) == 1500 and "0.205 s, and begins 4.99 s" in channels.warnings[0]
    with pytest.raises(InputError, match=r"row 1001.*uneven"):
        read_record(path, direction="z")


def test_a_clock_that_ticks_slower_than_the_sensor(tmp_path):
    table = pd.DataFrame({"time (s)": np.floor(EVEN * 10 + 1e-9) / 10, "z (m/s2)": decay(EVEN)[:, 2]})
    table.to_csv(tmp_path / "a.csv", index=False)
    assert read_channels(tmp_path / "a.csv").step == pytest.approx(STEP, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "edit", "options", "words"),
    [
        ("phyphox", lambda lines: lines[:500] + lines[700:], {}, "row 501.*Too much is missing"),
        ("phyphox", lambda lines: lines + lines[1:], {}, "row 1502.*one recording"),
        ("phyphox", lambda lines: lines, {"unit": "g"}, "disagrees"),
        ("phyphox", lambda lines: lines, {"step": 0.01}, "has a step of 0.00499"),
        ("phyphox", lambda lines: [lines[0].replace("(s)", "(min)"), *lines[1:]], {}, "'min', which is not"),
        ("raw counts", lambda lines: lines, {"unit": "g"}, "more than gravity"),
        ("raw counts", lambda lines: ["clock,ax,ay,az", *lines[1:]], {}, "Give record_step"),
    ],
)
def test_a_measurement_that_is_refused(phone, name, edit, options, words):
    with pytest.raises(InputError, match=words):
        read_channels(phone(name, edit=edit), **options)


def test_a_zip_file_says_what_it_holds(phone, tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.write(phone(), "Raw Data.csv")
    with pytest.raises(InputError, match=r"archive of Raw Data.csv.*Unpack"):
        read_channels(tmp_path / "export.zip")


def test_one_channel_by_direction_or_column(phone):
    path = phone("Sensor Logger")
    assert read_channels(path, direction="z").names == read_channels(path, column=3).names == ["z"]


def test_a_logger_after_a_torn_line():
    channels = read_channels(SAMPLES / "logger_counts.csv")
    spectrum = abs(np.fft.rfft(channels.values[:, 0]))
    assert (channels.names, channels.unit, channels.step) == (["ax"], "", pytest.approx(STEP))
    assert spectrum.argmax() / (len(channels.values) * STEP) == pytest.approx(4.2)
    with pytest.raises(InputError, match="Raw counts have no unit"):
        read_record(SAMPLES / "logger_counts.csv", column=2, unit="g")


@pytest.mark.parametrize(("direction", "peak"), [("x", 0.04), ("z", 0.4)])
@pytest.mark.parametrize("name", ["phyphox", "Physics Toolbox"])
def test_gravity_is_not_taken_for_ground_motion(phone, name, direction, peak):
    record = read_record(phone(name, "even"), direction=direction)
    assert abs(record.values).max() == pytest.approx(peak, rel=0.03)
    assert "include gravity" in record.warnings[0] and "rings at 4.2 Hz" in record.warnings[1]


def ringing(force, hertz, damping_ratio):
    pole = np.exp(2 * np.pi * hertz * 0.01 * (1j - damping_ratio))
    return lfilter([0.01, 0, -0.01], np.poly([pole, pole.conj()]).real, force)


def warnings_of(folder, values, heading="acceleration (m/s2)", title=""):
    table = pd.DataFrame({"time_s": np.arange(len(values)) / 100, heading: values})
    (folder / "a.csv").write_text(title + table.to_csv(index=False), encoding="utf-8")
    return " ".join(read_record(folder / "a.csv").warnings)


@pytest.mark.parametrize("seed", range(6))
def test_a_structures_response_is_told_from_an_earthquake(tmp_path, seed):
    random = np.random.default_rng(seed)
    hertz = random.uniform(1.5, 8)
    blow = 1.0 * (np.arange(2000) == 100)
    noise = random.normal(size=12_000)
    times = np.arange(3000) / 100
    quake = ringing(noise[:3000], hertz / 2, 0.4) * times**2 * np.exp(-times / 3)
    free = ringing(blow, hertz, random.uniform(0.005, 0.04)) + 3e-4 * noise[:2000]
    assert "rings" in warnings_of(tmp_path, free) and "rings" in warnings_of(
        tmp_path, ringing(noise, hertz, 0.01)
    )
    assert not warnings_of(tmp_path, quake) and not warnings_of(tmp_path, np.sin(hertz * times))


@pytest.mark.parametrize(
    ("heading", "title", "offset", "words"),
    [
        ("Roof acceleration (m/s2)", "", 0, "on a structure"),
        ("acceleration (m/s2)", "Sensor location: 12th floor, east\n", 0, "on a structure"),
        ("acceleration (m/s2)", "Location: 1st floor slab\n", 0, ""),
        ("Vertical (m/s2)", "", 0, "vertical"),
        ("acceleration (m/s2)", "", 0.9, "mean of 0.9"),
        ("acceleration (m/s2)", "Number of points: 4096\n", 0, "speaks of 4,096"),
    ],
)
def test_other_doubts(tmp_path, heading, title, offset, words):
    found = warnings_of(tmp_path, read_record(EXAMPLES / "ground_motion.csv").values + offset, heading, title)
    assert words in found and bool(found) == bool(words)
