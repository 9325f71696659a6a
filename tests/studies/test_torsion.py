import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from tmdnb.checks import InputError, SolverError
from tmdnb.loads import Force, Load, wind
from tmdnb.probes import Probe
from tmdnb.structures import single_mode, torsional_tower
from tmdnb.studies import torsion
from tmdnb.time_history import State, prewarped, simulate

STORM = torsion.Storm(wind.Spectrum(), 27340, 0.033, samples=70, seed=2, duration=200, start_up=200, step=0.1)
STUDY = torsion.TorsionStudy(torsional_tower(2.5e6, 2.5e6, 0.75, 0.96, 0.01), STORM, 0.01, 1, 38)
AXES = {"dashpot": ["viscous", "power_law"], "system": [1, 3], "damping_ratio": [0.05]}
DESIGNS = torsion.grid(correlation=[0.5], frequency_ratio=[1, 1.28], **AXES)

# A case in which no two quantities are equal and none is 1, so no slip can hide. The equations below are
# written from the paper's description, with these numbers, and use nothing of the package.
MASS, INERTIA, SWAY, TWIST, DAMPING = 2.0e6, 7.0e6, 0.7, 0.85, 0.03
FORCE, ECCENTRICITY, ALPHA, LOW, HIGH = 3.0e4, 0.6, 1.3, 0.06, 0.3
MU, OFFSET, RADIUS, BETA, TUNING, ZETA, RHO = 0.04, 1.7, 3.5, 1.6, 1.1, 0.08, 0.6
UNEVEN = torsion.TorsionStudy(
    torsional_tower(MASS, INERTIA, SWAY, TWIST, DAMPING),
    torsion.Storm(wind.Spectrum(ALPHA, LOW, HIGH), FORCE, ECCENTRICITY, 1, 5, 60, 0, 0.02, surplus=40),
    *(MU, OFFSET, RADIUS, BETA),
)
PLACES = {1: [-OFFSET, 0, OFFSET], 2: [-OFFSET, OFFSET], 3: [0]}


def newton(state, force, moment, places, mass, beta):
    """The rate of (Y, θ, each y, and their velocities), then the three responses and the stroke speeds."""
    x, omega = np.array(places, dtype=float), TUNING * SWAY
    (sway, twist, *y), (sway_rate, twist_rate, *y_rate) = np.reshape(state, (2, -1))
    stroke, speed = np.array(y) - sway - x * twist, np.array(y_rate) - sway_rate - x * twist_rate
    pull = mass * (omega**2 * stroke + 2 * ZETA * omega * np.sign(speed) * abs(speed) ** beta)
    along = (force + pull.sum()) / MASS - 2 * DAMPING * SWAY * sway_rate - SWAY**2 * sway
    around = (moment + x @ pull) / INERTIA - 2 * DAMPING * TWIST * twist_rate - TWIST**2 * twist
    rate = np.r_[sway_rate, twist_rate, y_rate, along, around, -pull / mass]
    return rate, np.r_[sway, twist_rate, along + RADIUS * around, speed]


def histories_by_runge_kutta(places, mass, beta):
    time, (first, second) = 0.02 * np.arange(3001), UNEVEN.storm.unit_histories()[:, 0, :3001]
    force, moment = FORCE * (np.sqrt(1 - RHO**2) * first + RHO * second), ECCENTRICITY * FORCE * second

    def at(t, state):
        return newton(state, np.interp(t, time, force), np.interp(t, time, moment), places, mass, beta)

    rest = np.zeros(4 + 2 * len(places))
    out = integrate.solve_ivp(lambda *a: at(*a)[0], (0, 60), rest, t_eval=time[::4], rtol=1e-5, atol=1e-9)
    return np.array([at(t, state)[1][:3] for t, state in zip(out.t, out.y.T, strict=True)]).T


def deviations_by_quadrature(places, mass, rho):
    size = 4 + 2 * len(places)
    columns = [np.concatenate(newton(unit[:-2], *unit[-2:], places, mass, 1)) for unit in np.eye(size + 2)]
    (a, b), (c, d) = (np.hsplit(rows, [size]) for rows in np.vsplit(np.transpose(columns), [size]))
    mixing = FORCE * np.array([[np.sqrt(1 - rho**2), rho], [0, ECCENTRICITY]])
    f = np.linspace(LOW, HIGH, 1501)
    gains = (c @ np.linalg.solve(2j * np.pi * f[:, None, None] * np.eye(size) - a, b[None]) + d) @ mixing
    density = f ** -(1 + ALPHA) / integrate.simpson(f ** -(1 + ALPHA), x=f)
    return np.sqrt(integrate.simpson((abs(gains) ** 2).sum(axis=2).T * density, x=f))


@pytest.mark.parametrize(("dashpot", "system"), [("viscous", 1), ("power_law", 2), ("power_law", 3)])
def test_the_ratios_follow_from_newtons_laws(dashpot, system):
    places, beta = PLACES[system], BETA if dashpot == "power_law" else 1
    damped = histories_by_runge_kutta(places, 0.5 * MU * MASS / len(places), beta)
    expected = abs(damped).max(axis=1) / abs(histories_by_runge_kutta([], 1, 1)).max(axis=1)
    design = torsion.grid(
        correlation=[RHO], dashpot=[dashpot], system=[system], frequency_ratio=[TUNING], damping_ratio=[ZETA]
    )
    assert UNEVEN.sample_ratios(design.assign(mass_share=0.5))[0, 0] == pytest.approx(expected, rel=2e-3)


def test_one_damper_off_centre_follows_newtons_laws():
    """A symmetric layout would hide an offset with the wrong sign, and any coupling of sway to twist."""
    left = UNEVEN.dampers("power_law", 2, TUNING, ZETA)[:1]
    out = simulate(UNEVEN.tower, left, UNEVEN.storm.load(RHO), torsion.probes(RADIUS), keep_histories=True)
    expected = histories_by_runge_kutta([-OFFSET], MU * MASS / 2, BETA)
    assert (abs(out.histories.probes[0, :, ::4] - expected).max(axis=1) < 3e-3 * expected.max(axis=1)).all()


@pytest.mark.parametrize(("system", "count"), [(1, 3), (1, 2), (2, 2), (2, 1), (3, 1), (3, 0)])
def test_exact_deviations_follow_from_newtons_laws(system, count):
    dampers, correlations = UNEVEN.dampers("viscous", system, TUNING, ZETA)[:count], [-1, 0, RHO]
    mass = MU * MASS / len(PLACES[system])
    expected = np.array([deviations_by_quadrature(PLACES[system][:count], mass, r) for r in correlations])
    assert UNEVEN.exact_deviations(dampers, correlations) == pytest.approx(expected, rel=1e-4)
    bare = deviations_by_quadrature([], 1, RHO)
    assert UNEVEN.exact_ratios(dampers, RHO) == pytest.approx(expected[2, :3] / bare, rel=1e-4)


def test_a_very_light_resonance_is_resolved():
    light = replace(UNEVEN, tower=torsional_tower(MASS, INERTIA, SWAY, TWIST, 2e-4))
    density = light.storm.spectrum.density(SWAY / (2 * np.pi))
    resonant = FORCE**2 * density / (4 * (MASS * SWAY**2) * (2 * 2e-4 * MASS * SWAY))
    assert light.exact_deviations([], 0)[0] ** 2 == pytest.approx(resonant, rel=2e-3)


def test_settled_samples_have_the_exact_variance():
    storm = replace(UNEVEN.storm, samples=64, duration=1500, start_up=200, step=0.1)
    left = UNEVEN.dampers("viscous", 2, TUNING, ZETA)[:1]
    found = simulate(UNEVEN.tower, left, storm.load(RHO), torsion.probes(RADIUS), discard=200).variance
    found /= deviations_by_quadrature([-OFFSET], MU * MASS / 2, RHO)[:3] ** 2
    assert (abs(found.mean(axis=0) - 1) < 4 * stats.sem(found)).all() and stats.sem(found).max() < 0.015


def test_only_power_law_dashpots_couple_a_symmetric_layout():
    load = UNEVEN.storm.load(0)
    loads = load, replace(load, values=load.values * [[0], [1]])

    def twists(dashpot):
        pair = UNEVEN.dampers(dashpot, 2, TUNING, 0.5)
        return [simulate(UNEVEN.tower, pair, each, torsion.probes(RADIUS)).peak[0, 1] for each in loads]

    assert np.divide(*twists("viscous")) == pytest.approx(1, abs=1e-9)
    assert abs(np.divide(*twists("power_law")) - 1) > 1e-3


def test_a_start_from_rest_is_the_beginning_of_the_settled_storms_wind():
    settled = replace(STORM, samples=2)
    from_rest = replace(settled, start_up=0, surplus=200).load(0.3).values
    assert from_rest.shape == (2, 2, 2001) and abs(from_rest[:, :, 0]).min() > 0
    assert np.allclose(from_rest[:, :, 1000:], settled.load(0.3).values[:, :, 1000:2001])  # past the fade
    assert np.array_equal(replace(settled, surplus=200).load(0.3).values, settled.load(0.3).values)


def test_sample_ratios_keep_the_order_of_designs_and_samples():
    designs = torsion.grid(frequency_ratio=[1.28, 1], correlation=[1, 0], **AXES).sample(5, random_state=0)
    ratios = STUDY.sample_ratios(designs)
    assert ratios.mean(axis=1) == pytest.approx(
        STUDY.mean_ratios(designs)[list(torsion.RESPONSES)].to_numpy()
    )
    last = replace(STUDY, storm=replace(STORM, first_sample=67, samples=3))
    for i in range(5):
        assert last.sample_ratios(designs[i : i + 1])[0] == pytest.approx(ratios[i, 67:])


@pytest.mark.parametrize("seed", range(8))
def test_the_advised_step_works_as_printed(seed):
    sway, twist, high_hz = np.random.default_rng(seed).uniform([0.5, 0.5, 0.3], [12, 12, 8])
    storm = replace(
        STORM, spectrum=wind.Spectrum(high_hz=high_hz), samples=1, duration=20, start_up=0, step=2
    )
    study = replace(STUDY, tower=torsional_tower(2.5e6, 2.5e6, sway, twist, 0.01), storm=storm)
    with pytest.raises(SolverError, match="too long") as error:
        study.mean_ratios(DESIGNS)
    step = float(re.search(r"step of (\S+) s or less", str(error.value))[1])
    assert np.isfinite(replace(study, storm=replace(storm, step=step)).sample_ratios(DESIGNS)).all()


def test_batches_give_the_plain_mean_and_standard_error():
    study, probes = replace(STUDY, storm=replace(STORM, step=0.02)), torsion.probes(38)
    found = study.mean_ratios(DESIGNS[-3:-2]).iloc[0]
    dampers, load = (
        study.dampers(found["dashpot"], found["system"], found["frequency_ratio"], 0.05),
        study.storm.load(0.5),
    )
    damped, bare = (simulate(study.tower, d, load, probes, discard=200).peak for d in (dampers, []))
    assert found[list(torsion.RESPONSES)].tolist() == pytest.approx((damped / bare).mean(axis=0), abs=5e-4)
    error = (damped / bare)[:, 1].std(ddof=1) / np.sqrt(70)
    assert found["twist_standard_error"] == pytest.approx(error, rel=0.01)


def test_a_prewarped_oscillator_keeps_exact_time():
    quiet = Load.single(Force(), np.zeros(500), 0.5)
    swing = simulate(
        single_mode(omega=prewarped(1, 0.5)), [], quiet, [Probe()], initial=State(1), keep_histories=True
    )
    assert swing.histories.probes[0, 0] == pytest.approx(np.cos(quiet.time), abs=1e-9)


def test_threads_change_nothing(monkeypatch):
    tables = []
    for threads in "15":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        tables.append(STUDY.mean_ratios(DESIGNS))
    assert tables[0].equals(tables[1])


def test_an_interrupt_ends_a_search():
    calls = []

    def interrupt(done, total):
        calls.append(done / total)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        STUDY.mean_ratios(DESIGNS.loc[DESIGNS.index.repeat(100)], interrupt)
    assert len(calls) == 1 and calls[0] < 0.01


def test_too_much_is_refused_with_its_size():
    with pytest.raises(InputError, match="800,000,000 histories"):
        replace(STUDY, storm=replace(STORM, samples=100_000)).check_size(8000)
    with pytest.raises(InputError, match="1,000,000 designs"):
        torsion.grid(a=range(1000), b=range(1000))
