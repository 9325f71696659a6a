"""Seeded random spans and floors, each with a load and a limit that the bare structure fails."""

import numpy as np

from tmdnb import Footfall, Limits, check_footfall
from tmdnb.structures.sampled import on_grid


def _mixed(random, sines):
    """Sine waves with a little of each other in them, so that no structure is symmetric."""
    count = sines.shape[-1]
    shapes = sines @ (np.eye(count) + 0.2 * random.standard_normal((count, count)))
    return shapes / abs(shapes).reshape(-1, count).max(axis=0)


def span(random):
    count, length = random.integers(1, 4), random.uniform(25, 90)
    x = np.linspace(0, length, 61)
    shapes = _mixed(random, np.sin(np.pi * np.outer(x / length, np.arange(1, count + 1))))
    frequencies = random.uniform(1.6, 2.4) * np.cumprod([1, *random.uniform(1.05, 1.7, count - 1)])
    masses = length * random.uniform(400, 1200) * random.uniform(0.8, 1.2, count)
    return on_grid("span", 2 * np.pi * frequencies, random.uniform(0.003, 0.012, count), masses, [x], shapes)


def floor(random):
    count, (length, width) = random.integers(1, 4), random.uniform([9, 7], [22, 12])
    x, y = np.linspace(0, length, 25), np.linspace(0, width, 13)
    waves = [(1, 1), (2, 1), (3, 1)][:count]
    sines = [np.outer(np.sin(i * np.pi * x / length), np.sin(j * np.pi * y / width)) for i, j in waves]
    shapes = _mixed(random, np.stack(sines, axis=-1))
    frequencies = random.uniform(3.7, 7.5) * np.cumprod([1, *random.uniform(1.04, 1.35, count - 1)])
    masses = length * width * random.uniform(60, 120) * random.uniform(0.8, 1.2, count)
    return on_grid(
        "floor", 2 * np.pi * frequencies, random.uniform(0.008, 0.025, count), masses, [x, y], shapes
    )


def problem(seed):
    """A structure, its load and its limits. Even seeds give spans, and odd seeds floors."""
    random = np.random.default_rng(seed)
    if seed % 2:
        structure, load = floor(random), Footfall(("rhythmic", "walker")[seed // 2 % 2])
    else:
        structure, load = span(random), Footfall(("crowd", "jogger", "crowd", "walker")[seed // 2 % 4])
    by_factor = load.load == "walker" and seed % 2
    bare = check_footfall(structure, load, Limits(acceleration=0 if by_factor else 1), dampers=[])
    limit = bare.governing_check.response / random.uniform(1.3, 2.0 if load.load == "walker" else 3.5)
    return structure, load, Limits(response_factor=limit) if by_factor else Limits(acceleration=limit)
