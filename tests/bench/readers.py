"""The readers on a usual file and on ten times as much."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_time

from tmdnb.readers import read_channels, read_modes, read_record, read_storeys

RANDOM = np.random.default_rng(0)


def shaking(count):
    return 0.01 * np.convolve(RANDOM.normal(size=count), np.ones(10), "same")


def record_table(path, count):
    pd.DataFrame({"time_s": np.arange(count) / 50, "acceleration_g": shaking(count)}).to_csv(
        path, index=False
    )
    return lambda: read_record(path)


def peer_record(path, count):
    np.savetxt(path, shaking(count).reshape(-1, 5), header=f"UNITS OF G\nNPTS= {count}, DT= .02", comments="")
    return lambda: read_record(path)


def wrapped_record(path, count):
    np.savetxt(path, shaking(count).reshape(-1, 8))
    return lambda: read_record(path, 0.02, unit="g", wrapped=True)


def phone_record(path, count):
    """Three channels and their magnitude at 200 Hz, with jitter and gravity, as phyphox writes them."""
    with path.open("w") as file:
        file.write("Time (s),Acceleration x (m/s^2),Acceleration y (m/s^2),Acceleration z (m/s^2),Absolute\n")
        motion = np.column_stack([shaking(10_000), shaking(10_000), 9.8 + shaking(10_000)])
        rows = [f"{x:.9E},{y:.9E},{z:.9E},{np.sqrt(x * x + y * y + z * z):.9E}" for x, y, z in motion]
        times = (np.arange(count) + RANDOM.uniform(0, 0.3, count)) / 200
        file.writelines(f"{time:.9E},{rows[i % 10_000]}\n" for i, time in enumerate(times.tolist()))
    return lambda: read_channels(path)


def storeys(path, count):
    table = pd.DataFrame({"storey": np.arange(count) + 1, "mass_t": 1000, "stiffness_MN_per_m": 5 * count**2})
    table.to_csv(path, index=False)
    return lambda: read_storeys(path)


def long_shapes(path, count):
    """Ten modes of a beam, with a row for each joint and mode."""
    joint, mode = np.divmod(np.arange(count), 10)
    x, modes = 360 * joint / count, path.with_name("modes.csv")
    table = pd.DataFrame(
        {"joint": joint, "mode": mode + 1, "x_m": x, "uz": np.sin((mode + 1) * np.pi * x / 36)}
    )
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)
    modes.write_text("mode,frequency_hz\n" + "".join(f"{n},{2 * n * n}\n" for n in range(1, 11)))
    return lambda: read_modes(modes, path, structure_damping=0.01, modal_mass_kg=30_000)


def megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for make, suffix, count in [
            (record_table, "csv", 8000),
            (peer_record, "AT2", 8000),
            (wrapped_record, "txt", 8000),
            (phone_record, "csv", 720_000),
            (storeys, "csv", 200),
            (long_shapes, "csv", 5000),
            (long_shapes, "xlsx", 2000),
        ]:
            reads = [make(folder / f"{size}.{suffix}", size) for size in (count, 10 * count)]
            (small, large), (light, heavy) = [best_time(r, 2) for r in reads], map(megabytes, reads)
            print(
                f"{make.__name__}.{suffix}, {count:,} rows or values: {small:.2f} s and {light:.1f} MB; ten "
                f"times as many take {large / small:.1f} times the time and {heavy / light:.1f} times the "
                "memory"
            )
