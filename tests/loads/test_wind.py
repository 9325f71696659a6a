import numpy as np
import pytest
from scipy import integrate, signal

from tmdnb.checks import InputError
from tmdnb.loads import wind


@pytest.mark.parametrize("seed", range(5))
def test_any_spectrum_and_its_samples_have_unit_variance(seed):
    spectrum = wind.Spectrum(*np.random.default_rng(seed).uniform([0.2, 0.02, 0.2], [3, 0.1, 1]))
    assert integrate.quad(spectrum.density, spectrum.low_hz, spectrum.high_hz)[0] == pytest.approx(1)
    assert wind.unit_histories(spectrum, 3, 200, 0.1, seed)[:, :-1].var(axis=1) == pytest.approx([1] * 3)


@pytest.mark.parametrize("exponent", [0.5, 1.5, 2.2])
def test_the_spectrum_and_its_samples_fall_with_the_power_one_plus_alpha(exponent):
    spectrum = wind.Spectrum(exponent, 0.05, 0.5)
    assert spectrum.density(0.1) / spectrum.density(0.3) == pytest.approx(3 ** (1 + exponent))
    assert spectrum.density([0.049, 0.501]).tolist() == [0, 0]
    frequency, power = signal.periodogram(wind.unit_histories(spectrum, 1, 400, 0.25, 1)[0, :-1], 4)
    inside, outside = (frequency > 0.051) & (frequency < 0.499), (frequency < 0.049) | (frequency > 0.501)
    assert power[inside] == pytest.approx(spectrum.density(frequency[inside]), rel=2e-3)
    assert power[outside].max() < 1e-20


def test_the_phases_are_uniform_so_no_instant_is_special():
    histories = wind.unit_histories(wind.Spectrum(), 2000, 100, 0.5, seed=3)
    assert (
        abs(histories.mean(axis=0)).max() < 0.12 and abs(histories.var(axis=0) - 1).max() < 0.16
    )  # 5 errors


@pytest.mark.parametrize("rho", [-1, -0.3, 0, 0.6, 1])
def test_the_force_and_moment_have_the_covariance_asked_for(rho):
    angle = np.linspace(0, 2 * np.pi, 16, endpoint=False)[None]
    values = wind.force_and_moment(np.sqrt(2) * np.sin(angle), np.sqrt(2) * np.cos(angle), rho, 300, 0.2)
    expected = np.array([[300**2, rho * 300 * 60], [rho * 300 * 60, 60**2]])
    assert np.cov(values[0], bias=True) == pytest.approx(expected, abs=1e-6)


def test_a_sample_is_the_same_at_any_step_and_in_any_batch():
    coarse = wind.unit_histories(wind.Spectrum(), 5, 300, 0.2, seed=4)
    assert np.allclose(wind.unit_histories(wind.Spectrum(), 2, 300, 0.1, seed=4, first=3)[:, ::2], coarse[3:])
    assert not np.allclose(wind.unit_histories(wind.Spectrum(), 5, 300, 0.2, seed=4, stream=1), coarse)


@pytest.mark.parametrize(
    ("samples", "duration", "step", "message"),
    [(1, 600, 2, "cannot carry"), (1, 5, 0.1, "slowest gust"), (10**6, 600, 0.1, "GB")],
)
def test_impossible_histories_are_refused(samples, duration, step, message):
    with pytest.raises(InputError, match=message):
        wind.unit_histories(wind.Spectrum(), samples, duration, step, 0)
