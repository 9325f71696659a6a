from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from reference import integrate
from scipy import signal

from tmdnb.checks import InputError, SolverError
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Ground, Load, Moment, time_axis
from tmdnb.probes import Probe
from tmdnb.structures import benchmark_76, simple_beam, single_mode, torsional_tower
from tmdnb.system import assemble, force_vector
from tmdnb.time_history import State, check_step, simulate, simulate_designs

TOWER = torsional_tower(1.0, 0.8, 1.0, 1.3, 0.01)
PROBES = [Probe(), Probe(slope=True)]


def push(t):
    """Not zero at time 0, so that a wrong starting acceleration shows."""
    return np.array([0.3 * np.cos(0.95 * t), 0.2 * np.cos(1.25 * t + 1)])


def three_dampers(exponent, alpha):
    return [
        Damper.tuned(0.03, omega, 0.1, x, nonlinear_coefficient=alpha, exponent=exponent)
        for omega, x in ((0.95, -1.0), (1.0, 0.2), (1.25, 1.0))
    ]


def histories(dampers, step, duration=30.0, **options):
    time = time_axis(duration, step)
    load = Load([Force(), Moment()], push(time)[None], step)
    return simulate(TOWER, dampers, load, PROBES, keep_histories=True, **options).histories


@pytest.mark.parametrize("alpha", [0, 0.05])
@pytest.mark.parametrize("exponent", [0.5, 0.75, 1, 1.5, 2])
def test_agrees_with_solve_ivp(exponent, alpha):
    dampers = three_dampers(exponent, alpha)
    ours = histories(dampers, 0.004)
    q, _, strokes = integrate(TOWER, dampers, push, ours.time, rtol=1e-8, atol=1e-9)
    assert abs(ours.probes[0] - q).max() < 1e-4 * abs(q).max()
    assert abs(ours.strokes[0] - strokes).max() < 3e-4 * abs(strokes).max()


@pytest.mark.parametrize(("exponent", "alpha"), [(1, 0), (1, 0.05), (2, 0.05)])
def test_second_order_from_a_moving_start(exponent, alpha):
    dampers, errors = three_dampers(exponent, alpha), []
    initial = State([0.5, -0.2], [0.1, 0.3], [1.0, 0.0, -0.5], [0.0, 0.4, 0.2])
    shapes = TOWER.shapes([d.position for d in dampers])
    q, rate, z, v = map(np.array, vars(initial).values())
    start = np.concatenate([q, z + shapes @ q, rate, v + shapes @ rate])
    for step in (0.04, 0.02, 0.01):
        ours = histories(dampers, step, 10.0, initial=initial)
        errors.append(abs(ours.probes[0] - integrate(TOWER, dampers, push, ours.time, start=start)[0]).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(("exponent", "alpha", "tolerance"), [(1, 0, 1e-11), (0.5, 0, 1e-7), (2, 0.05, 1e-4)])
def test_work_done_is_stored_or_dissipated(exponent, alpha, tolerance):
    """Newmark's rule balances mean force times displacement exactly, but for a cubic spring's energy."""
    dampers, step = three_dampers(exponent, alpha), 0.01
    time = time_axis(40, step)
    probes = [*PROBES, Probe(quantity="velocity"), Probe(quantity="velocity", slope=True)]
    load = Load([Force(), Moment()], push(time)[None], step)
    out = simulate(TOWER, dampers, load, probes, keep_histories=True).histories
    q, rate, z, v = out.probes[0, :2], out.probes[0, 2:], out.strokes[0], out.stroke_velocities[0]
    stored = (TOWER.modal_mass * (rate[:, -1] ** 2 + (TOWER.omega * q[:, -1]) ** 2)).sum() / 2
    lost = np.trapezoid((2 * TOWER.damping_ratio * TOWER.omega * TOWER.modal_mass)[:, None] * rate, q).sum()
    for d, stroke, speed in zip(dampers, z, v, strict=True):
        own = speed[-1] + TOWER.shapes(d.position)[0] @ rate[:, -1]
        stored += (
            d.mass * own**2 / 2 + d.stiffness * stroke[-1] ** 2 / 2 + d.cubic_stiffness * stroke[-1] ** 4 / 4
        )
        lost += np.trapezoid(d.damping * np.sign(speed) * abs(speed) ** exponent, stroke)
    assert stored + lost == pytest.approx(np.trapezoid(push(time), q).sum(), rel=tolerance)


def test_ground_motion_agrees_with_lsim():
    building, step = benchmark_76(3), 0.002
    dampers = [Damper.tuned(8e5, 1.0, 0.1, 306.1)]
    time = time_axis(20, step)
    shaking = np.cos(1.1 * time) + 0.5 * np.sin(5 * time)
    probes = [Probe(306.1), Probe(200.0, "acceleration")]
    ours = simulate(building, dampers, Load.single(Ground(), shaking, step), probes, keep_histories=True)
    system = assemble(building, dampers)
    a, b = (
        system.state_matrix,
        np.r_[np.zeros(4), force_vector(building, dampers, Ground()) / np.diag(system.mass)],
    )
    top, middle = building.shapes([306.1, 200.0])
    c, d = np.array([np.r_[top, np.zeros(5)], middle @ a[4:7]]), [[0], [middle @ b[4:7] + 1]]
    theirs = signal.lsim((a, b[:, None], c, d), shaking, time)[1].T
    assert (abs(ours.histories.probes[0] - theirs).max(1) < 2e-3 * abs(theirs).max(1)).all()


def test_nonlinear_ground_motion_agrees_with_solve_ivp():
    structure, time = single_mode(2.0, 1.0, 0.02), time_axis(30, 0.005)
    dampers = [Damper.tuned(0.1, 0.9, 0.1, nonlinear_coefficient=0.01, exponent=1.5)]
    ours = simulate(structure, dampers, Load.single(Ground(), np.cos(time), 0.005), [Probe()])
    q, _, strokes = integrate(structure, dampers, lambda t: -2 * np.cos(t), time, ground=np.cos)
    assert (ours.peak.item(), ours.peak_stroke.item()) == pytest.approx(
        (abs(q).max(), abs(strokes).max()), 1e-4
    )


def test_statistics_are_those_of_the_histories():
    load = Load.single(Force(0.3), np.random.default_rng(0).normal(1, 1, (35, 900)), 0.005)
    dampers, probes = [Damper.tuned(0.01, 10, 0.1, 0.5, exponent=2)], [Probe(0.4), Probe(0.6, "acceleration")]
    out = simulate(simple_beam(3, 0.01), dampers, load, probes, discard=1.5, keep_histories=True)
    assert out.histories.time[0] == pytest.approx(1.5)
    assert np.array_equal(out.peak, abs(out.histories.probes).max(2))
    assert np.allclose(out.mean, out.histories.probes.mean(2))
    assert np.allclose(out.variance, out.histories.probes.var(2), atol=0)
    assert np.allclose(out.rms_stroke**2, (out.histories.strokes**2).mean(2), atol=0)


def test_threads_change_nothing_and_samples_do_not_mix():
    load = Load([Force(), Moment()], np.random.default_rng(1).normal(size=(70, 2, 500)), 0.1)
    designs, ticks = [[], three_dampers(2, 0), three_dampers(0.5, 0.01)], []
    one = simulate_designs(TOWER, designs, load, PROBES, threads=1)
    many = simulate_designs(
        TOWER, designs, load, PROBES, threads=3, progress=lambda *tick: ticks.append(tick)
    )
    assert all(np.array_equal(a.peak, b.peak) for a, b in zip(one, many, strict=True))
    assert ticks == sorted(set(ticks)) and ticks[-1][0] == ticks[-1][1] > 3
    alone = simulate(TOWER, designs[2], replace(load, values=load.values[69:]), PROBES)
    assert np.allclose(alone.peak[0], one[2].peak[69], rtol=1e-4)  # lanes share their count of iterations


@pytest.mark.parametrize("seed", range(40))
def test_random_dampers_converge_and_add_no_energy(seed):
    random = np.random.default_rng(seed)
    exponents = random.choice([0.3, 0.5, 0.8, 1, 1.3, 2, 3], 3)
    dampers = [
        Damper.tuned(10 ** random.uniform(-3, -0.7), random.uniform(0.3, 2), 10 ** random.uniform(-2, 0.5),
                     random.uniform(-1, 1), exponent=exponent)
        for exponent in exponents
    ]  # fmt: skip
    size, load = 10 ** random.uniform(-4, 1), Load.single(Force(), np.zeros(1500), 0.1)
    assert simulate(TOWER, dampers, load, PROBES, initial=State(0.0, [size, 0])).peak[0, 0] < 1.3 * size


@pytest.mark.parametrize(
    ("damper", "force", "step", "message"),
    [
        (Damper.tuned(0.02, 1, 0.1), 1, 1.0, "too long for mode 1"),
        (Damper.tuned(0.02, 30, 0.1), 1, 0.1, "too long for damper 1"),
        (
            Damper.tuned(0.02, 1, 0.1, nonlinear_coefficient=1e4),
            10,
            0.1,
            "too long for damper 1 at its stroke",
        ),
        (Damper.tuned(0.02, 1, 0.1, nonlinear_coefficient=1), 1e150, 0.1, "did not converge at 0.1 s"),
        (Damper.tuned(0.02, 1, 0.1), 1e200, 0.1, "overflowed"),
    ],
)
def test_an_untrustworthy_result_raises(damper, force, step, message):
    with pytest.raises(SolverError, match=message):
        simulate(single_mode(), [damper], Load.single(Force(), np.full(300, force), step), [Probe()])


def test_bad_loads_are_refused():
    with pytest.raises(InputError, match=r"sample 0 is not finite at 0\.1 s"):
        Load.single(Force(), np.array([0, np.nan]), 0.1)
    with pytest.raises(InputError, match="GB"):
        time_axis(1e9, 0.01)
    with pytest.raises(InputError, match="leaves nothing"):
        simulate(single_mode(), [], Load.single(Force(), np.ones(9), 0.1), [Probe()], discard=5)
    with pytest.raises(InputError, match="the limit is"):
        simulate_designs(
            single_mode(), [[]] * 10**6, Load.single(Force(), np.ones((9, 10**6)), 0.1), [Probe()]
        )


@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_single_precision_errs_far_less_than_sampling(exponent):
    load = Load([Force(), Moment()], np.random.default_rng(2).normal(size=(30, 2, 12_000)), 0.1)
    probes, designs = [*PROBES, Probe(1.0, "acceleration")], [[], three_dampers(exponent, 0)]
    single, double = (
        simulate_designs(TOWER, designs, load, probes, single_precision=s) for s in (True, False)
    )
    for rough, exact in zip(single, double, strict=True):
        error = abs(rough.peak / exact.peak - 1).max()
        assert 0 < error < 1e-4 < 0.01 * (exact.peak.std(axis=0) / exact.peak.mean(axis=0) / 30**0.5).min()


def test_real_loops_agree_with_unrolled_ones_and_with_solve_ivp():
    """More than six modes, dampers or probes are looped over. The kinds come in runs of 7 and 2."""
    beam, time = simple_beam(7, 0.02), time_axis(1.0, 1e-4)
    dampers = [
        Damper.tuned(0.01, 9 + 3 * j, 0.3, 0.1 + 0.1 * j, exponent=2 if j < 7 else 1.5) for j in range(9)
    ]
    probes = [
        Probe(x, quantity) for x in np.linspace(0.1, 0.9, 8) for quantity in ("velocity", "displacement")
    ]
    load = Load.single(Force(0.3), 50 * np.sin(11 * time), 1e-4)
    ours = simulate(beam, dampers, load, probes, keep_histories=True)
    q, rate, strokes = integrate(beam, dampers, lambda t: 50 * np.sin(11 * t) * beam.shapes(0.3)[0], time)
    theirs = np.array([beam.shapes(p.position)[0] @ (rate if p.order else q) for p in probes])
    assert (abs(ours.histories.probes[0] - theirs).max(1) < 1e-3 * abs(theirs).max(1)).all()
    assert ours.peak[0] == pytest.approx(abs(theirs).max(1), rel=1e-3)
    assert ours.peak_stroke[0] == pytest.approx(abs(strokes).max(1), rel=1e-3)


@pytest.mark.parametrize("discard", [0, 3.0, 4.1])
def test_a_load_cut_into_blocks_gives_the_same(discard, monkeypatch):
    load = Load([Force(), Moment()], np.random.default_rng(3).normal(size=(3, 2, 100)), 0.1)
    run = partial(simulate, TOWER, three_dampers(2, 0), load, PROBES, discard=discard, keep_histories=True)
    whole = run()
    monkeypatch.setattr("tmdnb.time_history._stepper.BLOCK_VALUES", 8 * 8 * 10)
    pieces = run()
    assert np.array_equal(whole.histories.strokes, pieces.histories.strokes)
    assert np.array_equal(whole.variance, pieces.variance)
    assert np.allclose(whole.variance, whole.histories.probes.var(axis=2), atol=0)


def test_the_advised_step_is_accepted():
    for omega in np.geomspace(3, 300, 40):
        with pytest.raises(SolverError) as raised:
            check_step(1.0, omega, "it")
        check_step(float(str(raised.value).split()[-2]), omega, "it")
