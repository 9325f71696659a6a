"""The response to any spectrum and to a swept load, against closed forms and the other two solvers."""

import numpy as np
import pytest
from scipy import stats

from tmdnb import (
    Damper,
    Force,
    InputError,
    Load,
    Moment,
    Probe,
    simple_beam,
    simulate,
    single_mode,
    spectral_deviations,
    stationary_variances,
    swept_peaks,
    torsional_tower,
)
from tmdnb.loads import fade_in, time_axis, wind


@pytest.mark.parametrize("seed", range(5))
def test_a_flat_spectrum_gives_the_lyapunov_equations_variances(seed):
    random = np.random.default_rng(seed)
    beam = simple_beam(3, 10 ** random.uniform(-3.5, -1))
    dampers = [
        Damper.tuned(0.01, random.uniform(8, 45), random.uniform(0.01, 0.3), x) for x in random.random(2)
    ]
    sources, probes = [Force(0.3), Force(0.8)], [Probe(0.4), Probe(0.7, slope=True)]
    ours = spectral_deviations(beam, dampers, sources, probes, np.ones_like, (1e-4, 200))
    exact = stationary_variances(beam, dampers, sources, probes, intensity=1 / (4 * np.pi))
    assert ours.probes == pytest.approx(np.sqrt(exact.probes), rel=0.003)
    assert ours.strokes == pytest.approx(np.sqrt(exact.strokes), rel=0.003)


def test_correlated_wind_agrees_with_time_histories():
    tower, spectrum = torsional_tower(1.0, 0.8, 0.9, 1.0, 0.02), wind.Spectrum()
    dampers, sources = [Damper.tuned(0.02, 0.9, 0.08, 0.7)], [Force(), Moment()]
    probes = [Probe(1.0, "acceleration"), Probe(-1.0)]
    values = wind.force_and_moment(
        *(wind.unit_histories(spectrum, 64, 1500, 0.1, 1, n) for n in (0, 1)), 0.8, 1, 0.5
    )
    found = simulate(tower, dampers, Load(sources, values, 0.1), probes, discard=300).variance

    def errors_off(rho):
        shares = np.array([[1, 0.5 * rho], [0.5 * rho, 0.25]])
        density = lambda f: spectrum.density(f)[:, None, None] * shares  # noqa: E731
        exact = spectral_deviations(tower, dampers, sources, probes, density, (0.05, 0.5)).probes ** 2
        return abs(found.mean(axis=0) - exact) / stats.sem(found)

    assert (errors_off(0.8) < 3).all() and (errors_off(0) > 10).all()


def test_a_narrow_spike_in_the_spectrum_is_not_stepped_over():
    corners = [0.5, 0.5001, 0.5002]
    spike = lambda f: np.interp(f, corners, [0, 1e4, 0])  # noqa: E731
    found = spectral_deviations(
        single_mode(1, 1, 0.01), [], [Force()], [Probe()], spike, (0.01, 2), corners_hz=corners
    )
    assert found.probes[0] == pytest.approx(1 / (np.pi**2 - 1), rel=1e-3)


@pytest.mark.parametrize("zeta", [1e-5, 0.004, 0.2])
def test_the_peak_of_one_mode_is_found_however_sharp(zeta):
    peak = swept_peaks(single_mode(2.0, 3.0, zeta), [], [Force()], [Probe()], (0.1, 1)).probes.max()
    assert peak == pytest.approx(1 / (18 * 2 * zeta * np.sqrt(1 - zeta**2)), rel=5e-4)


def test_two_harmonics_agree_with_time_histories():
    beam, dampers = simple_beam(2, 0.02), [Damper.tuned(0.01, 9.6, 0.08, 0.5)]
    harmonics = lambda rate: np.outer(rate, [1.0, 0.5])  # noqa: E731
    swept = swept_peaks(beam, dampers, [Force(0.3)], [Probe(0.3, "acceleration")], (0.6, 3.5), harmonics)
    chosen = [0, len(swept.rates_hz) // 3, swept.rms.argmax()]
    time, rates = time_axis(120, 0.001), swept.rates_hz[chosen, None]
    force = (
        fade_in(time, 20)
        * rates
        * (np.sin(2 * np.pi * rates * time) + 0.5 * np.sin(4 * np.pi * rates * time))
    )
    found = simulate(
        beam, dampers, Load.single(Force(0.3), force, 0.001), [Probe(0.3, "acceleration")], discard=60
    )
    assert np.sqrt(found.variance.ravel()) == pytest.approx(swept.rms[chosen].ravel(), rel=0.005)
    for simulated, bound in ((found.peak, swept.probes), (found.peak_stroke, swept.strokes)):
        assert (simulated / bound[chosen, 0] < 1.005).all() and (simulated / bound[chosen, 0] > 0.85).all()


def test_an_undamped_resonance_is_refused():
    with pytest.raises(InputError, match="has no damping"):
        swept_peaks(single_mode(), [], [Force()], [Probe()], (0.1, 1))
