"""Seeded records with known modes, for the tests and the benchmark. They use nothing of the package.

A record is a sum of modal accelerations, each from a digital filter with exactly the mode's poles.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal


@dataclass(frozen=True)
class Case:
    values: np.ndarray  # (times, channels)
    step: float
    band: tuple[float, float]
    frequency: np.ndarray  # Hz, of the true modes in the band
    damping: np.ndarray
    excitation: str


def acceleration(force, frequency, damping, step):
    pole = np.exp(2 * np.pi * frequency * step * (-damping + 1j * np.sqrt(1 - damping**2)))
    return signal.lfilter([1, -2, 1], [1, -2 * pole.real, abs(pole) ** 2], force)


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def draw_modes(random, close, count=None):
    """One to three modes between 0.2 and 20 Hz, damped by 0.3 to 5%.

    A close pair is one to four mean half-power bandwidths apart.
    """
    count = count or random.integers(2 if close else 1, 4)
    damping = np.array([log_uniform(random, 0.003, 0.05) for _ in range(count)])
    ratios = random.uniform(1.4, 2.5, count - 1) if count < 4 else random.uniform(1.2, 1.6, count - 1)
    if close:
        ratios[0] = 1 + random.uniform(1, 4) * (damping[0] + damping[1])
    frequency = np.cumprod(np.r_[1, ratios])
    return frequency * log_uniform(random, 0.2, 20 / frequency[-1]), damping


def draw_shapes(random, modes, channels):
    shapes = random.normal(size=(modes, channels))
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True) * random.uniform(0.5, 1, (modes, 1))


def ambient_response(random, frequency, damping, step, samples, one_force=False, gusts=1.0):
    """Each mode's steady random vibration, with a standard deviation near 1: (times, modes)."""
    lead = int(5 / (2 * np.pi * (frequency * damping).min() * step))
    forces = random.normal(size=(len(frequency), samples + lead))
    forces[:, lead:] *= gusts
    if one_force:
        forces[:] = forces[0]
    modal = [acceleration(*mode, step)[lead:] for mode in zip(forces, frequency, damping, strict=True)]
    return np.transpose(modal) / np.std(modal, axis=1)


def ambient(random, close=False, channels=None, count=None, one_force=False, gusty=False, length=(30, 300)):
    """Long enough for 30 to 300 of the slowest decay's time constants, with 5 to 50% of noise."""
    frequency, damping = draw_modes(random, close, count)
    step = 1 / (frequency[-1] * random.uniform(4, 12))
    samples = int(log_uniform(random, *length) / (2 * np.pi * (frequency * damping).min() * step))
    gusts = 1.0
    if gusty:
        levels = np.exp(0.5 * random.normal(size=12))
        gusts = np.interp(np.linspace(0, 11, samples), range(12), levels)
    modal = ambient_response(random, frequency, damping, step, samples, one_force, gusts)
    values = modal @ draw_shapes(random, len(frequency), channels or random.integers(1, 4))
    values += log_uniform(random, 0.05, 0.5) * values.std() * random.normal(size=values.shape)
    return Case(values, step, (0.5 * frequency[0], 1.5 * frequency[-1]), frequency, damping, "ambient")


def decay(random, close=False, channels=None, count=None, jumps=0, background=0.0, force="blow"):
    """Each decay lasts 2 to 8 of the slowest time constants, with noise of 0.3 to 5% of the peak.

    With no `jumps` the record starts with the decay. Otherwise it starts quiet.
    """
    frequency, damping = draw_modes(random, close, count)
    step = 1 / (frequency[-1] * random.uniform(5, 25))
    slowest = 1 / (2 * np.pi * (frequency * damping).min() * step)
    period = 1 / (frequency[0] * step)
    lengths = np.maximum(random.uniform(2, 8, max(jumps, 1)) * slowest, 15 * period)
    quiet = random.uniform(0.2, 1) * lengths[0] if jumps else 0
    push = np.ones(1)
    if force == "pulse":
        push = np.hanning(int(period * frequency[0] / frequency[-1]) + 2)
    if force == "bouncing":  # in time with the first mode, and then standing still
        push = np.maximum(np.sin(2 * np.pi * np.arange(int(random.integers(8, 30) * period)) / period), 0)
    times = np.cumsum(np.r_[quiet, lengths + len(push)]).astype(int)
    forces = np.zeros(times[-1] + 1)
    for time in times[:-1]:
        forces[time : time + len(push)] = random.uniform(0.5, 1) * push
    modal = np.transpose([acceleration(forces, *mode, step) for mode in zip(frequency, damping, strict=True)])
    free = modal[times[0] + len(push) :]
    modal = (modal if jumps else free) / abs(free[: int(2 * period)]).max(axis=0)
    if background:
        modal += background * ambient_response(random, frequency, damping, step, len(modal))
    values = modal @ draw_shapes(random, len(frequency), channels or random.integers(1, 4))
    values += log_uniform(random, 0.003, 0.05) * random.normal(size=values.shape)
    return Case(values, step, (0.5 * frequency[0], 1.5 * frequency[-1]), frequency, damping, "decay")


def either(random, **options):
    return (decay if random.random() < 0.5 else ambient)(random, **options)


def noise_size(case):
    return case.values.std() * (0.1 if case.excitation == "decay" else 0.5)


def with_coloured_noise(random, case):
    memory = np.exp(-2 * np.pi * case.frequency[0] * case.step * log_uniform(random, 0.1, 2))
    noise = signal.lfilter([1], [1, -memory], random.normal(size=case.values.shape), axis=0)
    return replace(case, values=case.values + noise_size(case) * noise / noise.std())


def with_noise(random, case, share):
    """More white noise, as a share of the record's peak."""
    noise = share * abs(case.values).max() * random.normal(size=case.values.shape)
    return replace(case, values=case.values + noise)


def with_tone(random, case, wander=0.0):
    """A hum anywhere in the band, but two bandwidths clear of every mode. Its frequency may wander."""
    tone = case.frequency[0]
    while (abs(tone / case.frequency - 1) < 4 * case.damping + 4 * wander).any():
        tone = random.uniform(0.9 * case.band[0], 1.1 * case.band[1])
    samples = len(case.values)
    pace = 1 + wander * np.interp(np.linspace(0, 29, samples), range(30), random.normal(size=30))
    wave = np.sin(2 * np.pi * tone * case.step * pace.cumsum() + random.uniform(0, 7))
    sizes = log_uniform(random, 0.2, 2) * case.values.std() * random.normal(size=case.values.shape[1])
    return replace(case, values=case.values + np.outer(wave, sizes))


def with_drift(random, case):
    """Gravity, a sensor that warms up, and a random walk."""
    time = np.linspace(0, 1, len(case.values))[:, None]
    walk = random.normal(size=case.values.shape).cumsum(axis=0) / np.sqrt(len(time))
    return replace(case, values=case.values + 9.81 + case.values.std() * (5 * np.exp(-3 * time) + walk))


def with_narrow_band(random, case):
    """Only 3% to each side of one mode."""
    mode = random.integers(len(case.frequency), size=1)
    band = (0.97 * case.frequency[mode[0]], 1.03 * case.frequency[mode[0]])
    return replace(case, band=band, frequency=case.frequency[mode], damping=case.damping[mode])


def with_wide_band(case):
    return replace(case, band=(0.01, 0.5 / case.step))


def logger(random):
    """Two modes' displacement at 200 Hz, under a red force, in whole counts with mains hum."""
    frequency, damping = draw_modes(random, close=False, count=2)
    seconds = min(log_uniform(random, 60, 300) / (2 * np.pi * (frequency * damping).min()), 3600)
    time = np.arange(-600, seconds, 0.005)
    modal = []
    for hz, ratio in zip(frequency, damping, strict=True):
        omega = 2 * np.pi * hz
        system = signal.cont2discrete(
            ([1], np.polymul([1, 2 * ratio * omega, omega**2], [1, omega / 3])), 0.005
        )
        motion = signal.lfilter(system[0][0], system[1], random.normal(size=len(time)))[time >= 0]
        modal.append(motion / motion.std())
    values = 20 * np.transpose(modal) @ draw_shapes(random, 2, 2)
    values += 10 * np.sin(2 * np.pi * 50 * time[time >= 0, None]) + random.normal(size=values.shape)
    return Case(values.round(), 0.005, (0.1, 60), frequency, damping, "ambient")


def phone(random):
    """Two heel drops at 100 Hz, read at uneven times and resampled linearly, with tilt and gravity."""
    frequency, damping = draw_modes(random, close=False, count=2)
    frequency *= random.uniform(3, 8) / frequency[0]
    time = np.arange(0, 30, 0.01)
    read_at = np.sort(time + random.normal(scale=0.001, size=len(time)))
    shapes = draw_shapes(random, 2, 3)
    values = 0.01 * random.normal(size=(len(time), 3)) + [0.3, -0.2, 9.8]
    for start in (random.uniform(1, 5), random.uniform(12, 20)):
        since = np.maximum(read_at - start, 0)[:, None] * 2 * np.pi * frequency
        values += np.exp(-damping * since) * np.sin(np.sqrt(1 - damping**2) * since) @ shapes
    values = np.transpose([np.interp(time, read_at, channel) for channel in values.T])
    return Case(values, 0.01, (1, 25), frequency, damping, "decay")


def treadmill(random):
    """Ambient vibration, and the steady response to four harmonics of one pace."""
    case = ambient(random, count=2)
    pace = case.frequency[0] * random.uniform(0.55, 0.9)
    angles = 2 * np.pi * pace * case.step * np.outer(range(len(case.values)), [1, 2, 3, 4])
    waves = np.sin(angles) * (pace * np.arange(1, 5) < 0.5 / case.step)
    sizes = case.values.std() * random.normal(size=(4, case.values.shape[1]))
    return replace(case, values=case.values + waves @ sizes)


def noise_only(random):
    """White, red, blue, low-passed or heavy-tailed noise."""
    shape = (int(log_uniform(random, 500, 100_000)), random.integers(1, 4))
    white = random.normal(size=shape)
    values = [
        white,
        signal.lfilter([1], [1, -0.95], white, axis=0),
        white.cumsum(axis=0),
        np.diff(white, axis=0),
        signal.lfilter(*signal.butter(4, 0.3), white, axis=0) + 0.01 * random.normal(size=shape),
        random.standard_t(3, size=shape),
    ][random.integers(6)]
    return Case(values, 0.01, (0.2, 40), np.zeros(0), np.zeros(0), "")


KINDS = {
    "decay": decay,
    "decay, close modes": lambda random: decay(random, close=True),
    "ambient": ambient,
    "ambient, close modes": lambda random: ambient(random, close=True),
    "quiet, then one jump": lambda random: decay(random, jumps=1),
    "several jumps": lambda random: decay(random, jumps=random.integers(2, 6), force="pulse"),
    "a jump on ambient vibration": lambda random: decay(random, jumps=1, background=0.03),
    "bouncing, then still": lambda random: decay(random, jumps=1, count=1, force="bouncing"),
    "one ambient force for all modes": lambda random: ambient(random, close=True, one_force=True),
    "gusty ambient": lambda random: ambient(random, gusty=True),
    "coloured noise": lambda random: with_coloured_noise(random, either(random)),
    "a steady hum": lambda random: with_tone(random, either(random)),
    "a wandering harmonic": lambda random: with_tone(random, ambient(random), wander=0.01),
    "a drifting offset": lambda random: with_drift(random, either(random)),
    "twelve channels": lambda random: either(random, channels=12, close=True),
    "a narrow band": lambda random: with_narrow_band(random, either(random, count=3)),
    "the widest band": lambda random: with_wide_band(either(random)),
    "short ambient": lambda random: ambient(random, length=(3, 30)),
    "noise alone": noise_only,
    "a logger's counts, with mains hum": logger,
    "a phone's heel drops": phone,
    "harmonics of a steady pace": treadmill,
    "six modes": lambda random: either(random, count=6, close=True),
    "a very noisy decay": lambda random: with_noise(random, decay(random), 0.3),
}

QUICK = [
    "decay", "decay, close modes", "ambient", "ambient, close modes", "quiet, then one jump", "several jumps",
    "a jump on ambient vibration", "gusty ambient", "coloured noise", "a drifting offset", "a narrow band",
    "the widest band",
]  # fmt: skip


def draw(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


def match(case, frequency):
    """For each true mode, the index of the identified frequency that stands for it, or -1.

    A match is within 3% or two bandwidths, and the nearest pairs are made first.
    """
    gaps = abs(np.asarray(frequency, dtype=float) / case.frequency[:, None] - 1)
    gaps[gaps > np.maximum(0.03, 4 * case.damping)[:, None]] = np.inf
    found = np.full(len(case.frequency), -1)
    while np.isfinite(gaps).any():
        true, identified = np.unravel_index(gaps.argmin(), gaps.shape)
        found[true] = identified
        gaps[true] = gaps[:, identified] = np.inf
    return found


def scores(case, table):
    """A row for each true mode: whether it was found, and its errors, in standard errors and as shares."""
    rows = match(case, table["frequency_hz"])
    found = table.reset_index(drop=True).reindex(rows)
    frequency_error = found["frequency_hz"].to_numpy(float) - case.frequency
    damping_error = found["damping_ratio"].to_numpy(float) - case.damping
    columns = {
        "found": rows >= 0,
        "right_kind": found["excitation"].to_numpy() == case.excitation,
        "frequency_score": frequency_error / found["frequency_error_hz"].to_numpy(float),
        "damping_score": damping_error / found["damping_error"].to_numpy(float),
        "frequency_share": frequency_error / case.frequency,
        "damping_share": damping_error / case.damping,
    }
    return pd.DataFrame(columns)
