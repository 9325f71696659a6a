from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, linalg
from scipy.linalg import solve_continuous_lyapunov

from tmdnb.checks import InputError
from tmdnb.covariance import Design, StateSpace, stationary_variances
from tmdnb.dampers import Damper
from tmdnb.index import Index
from tmdnb.loads import Force, Ground, Load
from tmdnb.probes import Probe
from tmdnb.structures import Structure, benchmark_76, simple_beam, single_mode
from tmdnb.system import assemble, complex_modes, force_vector, frequency_response
from tmdnb.time_history import simulate


def random_case(seed, axes):
    """Wavy shapes on a line or a square, in units that differ wildly from seed to seed."""
    random = np.random.default_rng(seed)
    modes, count = random.integers(1, 6, 2)
    waves, phases = random.uniform(-8, 8, (axes, modes)), random.uniform(0, 6, modes)
    mass, omega = 10 ** random.uniform(-2, 7), 10 ** random.uniform(-1, 2)
    structure = Structure(
        "random structure",
        omega * random.uniform(1, 3, modes),
        random.uniform(0.002, 0.05, modes),
        mass * random.uniform(0.5, 2, modes),
        ((0, 1),) * axes,
        lambda x: np.sin(x @ waves + phases),
        lambda x: np.cos(x @ waves + phases)[:, None, :] * waves,
    )
    design = Design(
        mass * random.uniform(0.002, 0.03, count),
        omega * random.uniform(1, 3, count),
        random.uniform(0.02, 0.2, count),
        random.uniform(0.1, 0.9, (count, axes)),
    )
    return structure, design, random.uniform(0, 1, (2, 3, axes))


def test_one_mode_matches_the_closed_form():
    probes = [Probe(), Probe(quantity="velocity")]
    out = stationary_variances(single_mode(3.0, 2.0, 0.02), [], [Force()], probes, intensity=5.0)
    displacement = np.pi * 5 / (2 * 0.02 * 2.0**3 * 3.0**2)
    assert out.probes == pytest.approx([displacement, 4 * displacement])
    assert out.modal_energy == pytest.approx([3 * 4 * displacement])


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_scipy(seed):
    structure, design, points = random_case(seed, 1)
    dampers, source, probe = design.dampers(), Force(points[0, 0, 0]), Probe(points[1, 0, 0])
    system = assemble(structure, dampers)
    size = len(system.mass)
    b = np.r_[np.zeros(size), force_vector(structure, dampers, source) / np.diag(system.mass)]
    x = linalg.solve_continuous_lyapunov(system.state_matrix, -2 * np.pi * np.outer(b, b))[:size, :size]
    row = np.r_[structure.shapes(probe.position)[0], np.zeros(len(dampers))]
    ours = stationary_variances(structure, dampers, [source], [probe])
    assert ours.probes[0] == pytest.approx(row @ x @ row, rel=1e-6, abs=0)
    assert ours.strokes == pytest.approx(np.diag(system.links.T @ x @ system.links), rel=1e-6, abs=0)


def test_absolute_acceleration_under_ground_noise_matches_quadrature():
    structure, dampers = single_mode(2.0, 1.0, 0.03), [Damper.tuned(0.1, 0.95, 0.1)]
    probes = [Probe(quantity="acceleration")]

    def density(omega):
        return 2 * abs(frequency_response(structure, dampers, Ground(), probes, omega).probes.item()) ** 2

    area = integrate.quad(density, 0, 3, limit=200)[0] + integrate.quad(density, 3, np.inf)[0]
    assert stationary_variances(structure, dampers, [Ground()], probes).probes[0] == pytest.approx(area)


def test_the_two_solvers_agree():
    building, step = benchmark_76(2, 0.02), 0.02
    dampers, probes = [Damper.tuned(8e5, 1.0, 0.1, 306.1)], [Probe(306.1), Probe(150.0, "velocity")]
    noise = np.random.default_rng(0).normal(0, np.sqrt(2 * np.pi / step), (64, 50_000))
    out = simulate(building, dampers, Load.single(Force(250.0), noise, step), probes, discard=100)
    exact = stationary_variances(building, dampers, [Force(250.0)], probes)
    ratios = np.hstack([out.variance / exact.probes, out.rms_stroke**2 / exact.strokes])
    assert (abs(ratios.mean(0) - 1) < 3 * ratios.std(0) / 8).all()


@pytest.mark.parametrize("combine", ["together", "mean", "worst"])
@pytest.mark.parametrize("acceleration", [False, True])
@pytest.mark.parametrize(("seed", "axes"), [(0, 1), (1, 1), (2, 1), (3, 2), (4, 2), (5, 2)])
def test_gradient_agrees_with_finite_differences(seed, axes, acceleration, combine):
    structure, design, (loads, points) = random_case(seed, axes)
    index = Index(structure, loads, points if acceleration else None, combine)
    out = index.evaluate(design)
    for name, slopes in (
        ("omega", out.by_omega),
        ("damping_ratio", out.by_damping_ratio),
        ("points", out.by_position),
    ):
        values = getattr(design, name)
        for where in np.ndindex(values.shape):
            nudge = np.zeros_like(values)
            nudge[where] = 1e-6 * values[where]
            ahead, behind = (
                index.ratio(replace(design, **{name: values + s * nudge}).dampers()) for s in (1, -1)
            )
            assert slopes[where] * values[where] == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_index_is_the_ratio_of_variances(seed):
    structure, design, (loads, points) = random_case(seed, 2)
    sources, probes = [Force(tuple(x)) for x in loads], [Probe(tuple(x), "acceleration") for x in points]
    damped, bare = (stationary_variances(structure, d, sources, probes) for d in (design.dampers(), []))
    assert Index(structure, loads).evaluate(design).ratio == pytest.approx(
        damped.modal_energy.sum() / bare.modal_energy.sum()
    )
    assert Index(structure, loads, points).evaluate(design).ratio == pytest.approx(
        damped.probes.sum() / bare.probes.sum()
    )


def test_complex_modes_of_a_bare_structure_are_its_own():
    modes = complex_modes(simple_beam(3, 0.02), [])
    assert modes.omega == pytest.approx(np.pi**2 * np.array([1, 4, 9]))
    assert modes.damping_ratio == pytest.approx([0.02] * 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Index(simple_beam(3, 0.0), [0.25]), "Mode 1 of the simple beam has no damping"),
        (lambda: Index(simple_beam(3, 0.01), [1.0]), "load position 1 is a node of every mode"),
        (lambda: Index(simple_beam(3, 0.01), [0.3, 0], combine="mean"), "load position 0 is a node"),
        (lambda: Index(simple_beam(3, 0.01), [1.2]), r"position = 1\.2 is off the simple beam"),
        (lambda: Index(simple_beam(3, 0.01), [0.3]).ratio([Damper(1, 1, 1, -0.1)]), "off the simple beam"),
        (lambda: stationary_variances(single_mode(), [], [Force()]), "1 rad/s has no damping"),
        (lambda: stationary_variances(single_mode(), [Damper(1, 1, 1, exponent=2)], [Force()]), "is linear"),
    ],
)
def test_impossible_problems_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_large_system_is_solved_by_halves_as_scipy_solves_it_whole():
    beam, random = simple_beam(20, 0.01), np.random.default_rng(0)
    omega = beam.omega[random.integers(20, size=31)]
    space = StateSpace(
        beam, Design(np.full(31, 1e-3), omega, random.uniform(0.01, 1.5, 31), random.random((31, 1)))
    )
    b = random.normal(size=(102, 2))
    for ours, a in ((space.covariance(b), space.matrix), (space.adjoint(b.T), space.matrix.T)):
        assert abs(ours - solve_continuous_lyapunov(a, -b @ b.T)).max() < 1e-7 * abs(ours).max()
