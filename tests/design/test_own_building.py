from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal

from tmdnb.checks import InputError
from tmdnb.probes import Probe
from tmdnb.readers import EXAMPLES, Record, Storeys, read_record, read_storeys
from tmdnb.structures import benchmark_76
from tmdnb.structures.buildings import DATA, check_values
from tmdnb.studies import own_building
from tmdnb.studies.own_building import TARGETS, Peaks, Shaking, Target
from tmdnb.time_history import _stepper, simulate
from tmdnb.tuning import design_damper

STOREYS, RECORD = read_storeys(EXAMPLES / "storeys.csv"), read_record(EXAMPLES / "ground_motion.csv")


def by_lsim(storeys, record, damper, floor, proportional=False):
    """Peaks from the floors' own equations, with 2% damping in the first mode, read ten times a step."""
    m, k = storeys.table["mass_kg"].to_numpy(), storeys.table["stiffness_N_per_m"].to_numpy()
    n, drift = len(m), np.eye(len(m)) - np.eye(len(m), k=-1)
    values, shapes = linalg.eigh(stiffness := drift.T * k @ drift, np.diag(m))
    damping = (m[:, None] * shapes * 0.04 * np.sqrt(values)) @ (shapes.T * m)
    damping = 0.04 / np.sqrt(values[0]) * stiffness if proportional else damping
    link, m = np.r_[0 * m[1:], -1, 1], np.r_[m, damper.mass]
    stiffness = np.pad(stiffness, (0, 1)) + damper.stiffness * np.outer(link, link)
    damping = np.pad(damping, (0, 1)) + damper.damping * np.outer(link, link)
    a = np.vstack([np.eye(n + 1, 2 * n + 2, n + 1), -np.hstack([stiffness, damping]) / m[:, None]])
    b = np.r_[0 * m, -np.ones(n + 1) if record.is_ground else np.eye(n + 1)[floor - 1] / m]
    time = record.step / 10 * np.arange(10 * len(record.values) - 9)
    load = np.interp(time, time[::10], record.values)
    state = signal.lsim((a, b[:, None], a[:1], np.zeros((1, 1))), load, time)[2]
    absolute = state @ a.T + (0 if record.is_ground else np.outer(load, b))
    drifts = abs(state[:, :n] @ drift.T).max(axis=0)
    top, stroke = abs(state[:, n - 1]).max(), abs(state[:, : n + 1] @ link).max()
    return Peaks(drifts, abs(absolute[:, n + 1 : -1]).max(axis=0), top, stroke, k[0] * drifts[0])


@pytest.mark.parametrize(
    ("is_ground", "floor", "count", "proportional"),
    [(True, 20, 20, False), (False, 12, 20, False), (False, 150, 150, False), (True, 1, 150, True)],
)
def test_peaks_agree_with_lsim(is_ground, floor, count, proportional):
    table = STOREYS.table.iloc[np.arange(count) * 20 // count]
    storeys = Storeys(table.assign(stiffness_N_per_m=table["stiffness_N_per_m"] * (count / 20) ** 2), [])
    record = Record(RECORD.values[:700], RECORD.step, is_ground, [])
    shaking = Shaking.of(storeys, record, 0.02, floor, proportional=proportional)
    damper = design_damper(shaking.structure, 0.02, shaking.top)
    found, exact = shaking.peaks([damper]), by_lsim(storeys, record, damper, floor, proportional)
    for name in ("displacement", "stroke", "base_shear", "drifts"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=0.005), name
    assert found.accelerations == pytest.approx(exact.accelerations, abs=0.02 * exact.accelerations.max())


def test_a_sudden_force_in_blocks_gives_the_solvers_own_peaks(monkeypatch):
    monkeypatch.setattr(own_building, "_BLOCK", 97)
    shaking = Shaking.of(
        Storeys(STOREYS.table[:3] * [1, 0.1, 1], []), Record(np.ones(50), 0.02, False, []), 0.05
    )
    dampers = [design_damper(shaking.structure, 0.05, shaking.top, nonlinear_coefficient=1e14)]
    probes = [Probe(4.5), Probe(4.5, "acceleration")]
    found, own = shaking.peaks(dampers), simulate(shaking.structure, dampers, shaking.load, probes).peak[0]
    assert [found.drifts[0], found.accelerations[0]] == pytest.approx(own, rel=1e-6, abs=0)


def test_a_shifted_building_is_one_of_other_stiffness():
    stiffer = Storeys(STOREYS.table * [1, 1.21, 1], [])
    found, exact = Shaking.of(STOREYS, RECORD, 0.01).shifted(0.1), Shaking.of(stiffer, RECORD, 0.01)
    assert found.peaks([]).drifts == pytest.approx(exact.peaks([]).drifts)


def test_a_target_judges_the_mean_or_the_worst_but_always_the_worst_stroke():
    shakings = [Shaking.of(STOREYS, replace(RECORD, values=k * RECORD.values), 0.01) for k in (1, 3)]
    dampers = [design_damper(shakings[0].structure, 0.02, shakings[0].top)]
    one = shakings[0].peaks(dampers)
    for quantity in TARGETS:
        value = getattr(one, quantity)
        for judged_by, factor in (("mean", 2), ("worst", 3)):
            target = Target(quantity, 2.5 * value, judged_by)
            measured = target.measure(shakings, dampers)
            assert measured == pytest.approx((factor * value, 3 * one.stroke))
            assert target.is_met(*measured) == (judged_by == "mean")
            assert not replace(target, stroke_limit=2 * one.stroke).is_met(*measured)


def test_a_slow_push_gives_the_static_deflection_though_modes_are_left_out():
    storeys = Storeys(pd.DataFrame({"mass_kg": np.full(300, 1e5), "stiffness_N_per_m": 1e10}), [])
    shaking = Shaking.of(storeys, Record(np.minimum(np.arange(400) / 100, 1), 0.5, False, []), 0.2)
    assert shaking.structure.mode_count < 30
    assert shaking.motion([]).top[-1] == pytest.approx(300 / 1e10, rel=1e-6)
    gentle = Record(np.sin(np.linspace(0, np.pi / 2, 400)) ** 2, 0.5, False, [])
    peaks = Shaking.of(storeys, gentle, 0.2).peaks([])
    assert [*(1e10 * peaks.drifts), peaks.base_shear] == pytest.approx(np.ones(301), rel=1e-3)


def test_the_76_storey_table_gives_the_check_frequencies():
    building = read_storeys(DATA / "benchmark_76_storeys.csv").structure(5, 0.01)
    checks = check_values(benchmark_76()).filter(like="Hz")
    assert building.frequency_hz == pytest.approx(checks.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("discard", [0, 1.4, 3.3])
def test_a_long_load_in_pieces_gives_the_same_numbers(discard, monkeypatch):
    shaking = Shaking.of(STOREYS, Record(RECORD.values[300:600], 0.02, True, []), 0.01)
    dampers = [design_damper(shaking.structure, 0.02, shaking.top, nonlinear_coefficient=5)]
    case = shaking.structure, dampers, shaking.load, [Probe(shaking.top, "acceleration")]
    whole = simulate(*case, discard=discard, keep_histories=True)
    monkeypatch.setattr(_stepper, "BLOCK_VALUES", 350)
    pieces = simulate(*case, discard=discard, keep_histories=True)
    assert np.array_equal(whole.histories.probes, pieces.histories.probes)
    assert np.array_equal(whole.variance, pieces.variance)


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match="the limit is 12,000,000"):
        Shaking.of(STOREYS, Record(np.ones(100_000), 100.0, True, []), 0.01)
