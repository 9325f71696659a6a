"""How many modes a window holds: modes are added and removed, and each must earn its place by likelihood."""

from dataclasses import replace

import numpy as np
from scipy import fft, special

from tmdnb.checks import Array
from tmdnb.identification._likelihood import Fit, Lines, Model, adjoint, maximise, resolved_width
from tmdnb.identification._windows import MOST_MODES, SPARE_LINES, Window

CLEAR_DECAY = 10  # see `decay_clarity`
_FALSE_ALARM = 5e-4  # the chance that noise adds a mode to a record, or splits one in two
_SUSPICION = 0.03  # the chance that noise raises a doubt whether a peak is one mode or two


def fit_window(window: Window, lines_searched: int) -> tuple[Fit, Fit | None]:
    """The fit with as many modes as the data demand; and a rival with one more, if that is nearly demanded.

    A mode is kept if it raises the likelihood by more than noise would, anywhere among `lines_searched`.
    """
    most = min(MOST_MODES, min(map(len, window.frequencies)) - SPARE_LINES)
    fit = _pruned(window, _fit_from(window, window.peaks), lines_searched)
    while 0 < len(fit.model.poles) < most:
        target = fit.cost() - _chance_gain(fit, _SUSPICION)
        trials = [maximise(fit.lines, start, target) for start in _larger_models(fit)]
        better = [trial for trial in trials if trial.cost() < target and _twin(trial) is None]
        if not better:
            break
        best = min(better, key=Fit.cost)
        if best.cost() > fit.cost() - _chance_gain(fit, _FALSE_ALARM) * _gustiness(window, best):
            return fit, best
        larger = _pruned(window, maximise(window.lines(best.model.poles), best.model), lines_searched)
        if len(larger.model.poles) <= len(fit.model.poles):
            return larger, None
        fit = larger
    return fit, None


def _chance_gain(fit: Fit, chance: float) -> float:
    """The gain in log likelihood that a needless mode exceeds with this probability."""
    lines = fit.lines
    directions, pieces = lines.mean.shape[1], len(lines.rows)
    added = directions * (4 + 2 * pieces)  # parameters: the pole, the shape, the drive and the amplitudes
    # The chi-squared law holds for many data. With few, chance gains are larger.
    data = 2 * directions * lines.count.sum()
    used = added * len(fit.model.poles) + SPARE_LINES * directions * pieces
    return special.gammainccinv(added / 2, chance) * data / max(data - used, 0.3 * data)


def whitened_power(fit: Fit, transforms: list[Array]) -> Array:
    """The power in time of some transforms, one piece after another, after the fit's whitening."""
    powers = []
    for rows, transform in zip(fit.lines.rows, transforms, strict=True):
        whitener = np.repeat(fit.whitener[rows], fit.lines.count[rows], axis=0)
        history = fft.ifft(np.einsum("lab,lb->la", whitener, transform), axis=0, norm="ortho")
        powers.append(np.sum(abs(history) ** 2, axis=1))
    return np.concatenate(powers)


def residuals(window: Window, fit: Fit) -> list[Array]:
    """Each piece's transform less its fitted mean, at every line."""
    fitted = fit.lines.mean - fit.residual
    means = [np.repeat(fitted[rows], fit.lines.count[rows], axis=0) for rows in fit.lines.rows]
    return [transform - mean for transform, mean in zip(window.transforms, means, strict=True)]


def _gustiness(window: Window, fit: Fit) -> float:
    """The factor by which chance gains grow if the randomness comes in bursts. It is 1 if that is steady."""
    power = whitened_power(fit, residuals(window, fit))
    return float(np.clip(np.mean(power[1:] * power[:-1]) / power.mean() ** 2, 1, 2))


def _fit_from(window: Window, poles: Array) -> Fit:
    """A fit from rough poles, repeated with the lines pooled to suit the poles that it finds."""
    lines = window.lines(poles)
    fit = maximise(lines, _first_guess(lines, poles))
    lines = window.lines(fit.model.poles)
    starts = [fit.model]
    if (decay_clarity(fit) > CLEAR_DECAY).any():
        # The misfit of the rough poles was taken for random motion, which is slow to fade from the model.
        starts.append(_first_guess(lines, fit.model.poles))
    return min((maximise(lines, start) for start in starts), key=Fit.cost)


def _first_guess(lines: Lines, poles: Array) -> Model:
    """A model with these poles, whose background and peaks have about the height of the data's."""
    directions = lines.mean.shape[1]
    nothing = np.zeros((len(poles), directions), dtype=complex)
    flat = Model(poles, nothing, nothing, np.eye(directions, dtype=complex), np.zeros(directions, complex))
    fit = Fit(lines, flat)
    spectrum = fit.squares / lines.count[:, None, None]
    background = np.diag(np.sqrt(np.quantile(np.einsum("raa->ra", spectrum).real, 0.3, axis=0)))

    shapes, drives = nothing.copy(), nothing.copy()
    for mode, pole in enumerate(poles):
        distance = np.hypot(lines.frequency - pole.real, resolved_width(pole, lines.duration))
        weights = lines.count / distance**4
        heights, vectors = np.linalg.eigh(np.average(spectrum, axis=0, weights=weights))
        shapes[mode] = vectors[:, -1]
        drives[mode] = np.sqrt(heights[-1]) * vectors[:, -1].conj()
    return replace(flat, shapes=shapes, drives=drives, background=background.astype(complex))


def _pruned(window: Window, fit: Fit, lines_searched: int) -> Fit:
    """The fit without those modes that the data do not demand."""
    while len(fit.model.poles):
        poles = fit.model.poles
        twin = _twin(fit)
        if twin is not None:
            fit = _fit_from(window, np.delete(poles, twin))
            continue
        as_good = []
        gustiness = _gustiness(window, fit)
        for mode, pole in enumerate(poles):
            others = np.delete(poles, mode)
            # Noise has many places in which to make a peak, but few in which to split one.
            is_split = (abs(others.real - pole.real) < 8 * np.minimum(others.imag, pole.imag)).any()
            chance = _FALSE_ALARM if is_split else _FALSE_ALARM / lines_searched
            target = fit.cost() + gustiness * _chance_gain(fit, chance)
            smaller = maximise(fit.lines, _first_guess(fit.lines, others), target)
            if smaller.cost() < target:
                as_good.append(smaller)
        if not as_good:
            break
        fit = min(as_good, key=Fit.cost)
    return fit


def _largest_misfit(fit: Fit) -> tuple[complex, float, Array]:
    """The pole of the likeliest peak in the whitened residual, with that peak's height and direction."""
    lines = fit.lines
    directions = lines.mean.shape[1]
    widths = np.geomspace(0.5 / lines.duration, np.ptp(lines.span) / 8, 6)
    centres = lines.frequency[lines.rows[int(np.argmax(lines.samples))]]
    poles = (centres[:, None] + 1j * widths).ravel()
    weights = (poles.imag[:, None] / abs(lines.frequency - poles[:, None])) ** 2
    totals = weights @ lines.count
    means = (weights @ fit.whitened_squares.reshape(-1, directions**2)) / totals[:, None]
    sizes, vectors = np.linalg.eigh(means.reshape(-1, directions, directions))
    heights = np.maximum(sizes[:, -1], 1)
    lines_averaged = totals**2 / (weights**2 @ lines.count)
    best = np.argmax(lines_averaged * (heights - 1 - np.log(heights)))  # the gain in likelihood
    return poles[best], heights[best], vectors[best, :, -1]


def _larger_models(fit: Fit) -> list[Model]:
    """Starts with one more mode: where the residual is largest, and with the nearest peak split in two."""
    lines, model = fit.lines, fit.model
    pole, height, direction = _largest_misfit(fit)
    at = np.array([pole.real])
    shape = model.root(lines, at)[0] @ direction / model.tilt_at(lines, at)[0]
    added = replace(
        model,
        poles=np.r_[model.poles, pole],
        shapes=np.vstack([model.shapes, shape]),
        drives=np.vstack([model.drives, (np.sqrt(height) - 0.9) * direction.conj()]),
    )

    nearest = np.argmin(abs(model.poles.real - pole.real) / resolved_width(model.poles, lines.duration))
    width = resolved_width(model.poles[nearest], lines.duration)
    halves = model.poles[nearest].real + width * np.array([-0.7 + 0.6j, 0.7 + 0.6j])
    return [added, _first_guess(lines, np.r_[np.delete(model.poles, nearest), halves])]


def decay_clarity(fit: Fit) -> Array:
    """For each mode, the power with which its decays start, over the power that chance would give them.

    In ambient vibration this is about 1, because the record starts and ends at no special moment.
    """
    lines, poles = fit.lines, fit.model.poles
    whitener = np.linalg.inv(fit.model.root(lines, np.clip(poles.real, *lines.span)))
    power = np.sum(abs(whitener @ fit.amplitudes()[..., None]) ** 2, axis=(2, 3)).mean(axis=0)
    from_ambient = 8 * np.pi * resolved_width(poles, lines.duration) * lines.step
    from_noise = np.einsum("maa->m", whitener @ fit.amplitude_covariances() @ adjoint(whitener)).real
    return power / (from_ambient + from_noise)


def mode_shapes(fit: Fit) -> Array:
    """Each mode's shape in the window's directions, of unit length: (modes, directions)."""
    lines, model = fit.lines, fit.model
    from_decay = np.linalg.svd(fit.amplitudes().swapaxes(0, 1))[2][:, 0]
    from_ambient = model.shapes * model.tilt_at(lines, np.clip(model.poles.real, *lines.span))
    shapes = np.where(decay_clarity(fit)[:, None] > CLEAR_DECAY, from_decay, from_ambient)
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300)


def _twin(fit: Fit) -> int | None:
    """A mode that the record cannot tell from another, if there is one.

    One mode whose damping changes with its amplitude is also fitted better by two poles than by one. So two
    modes count only if their shapes differ, or if their peaks are further apart than the
    record, their own widths and their errors can blur.
    """
    poles = fit.model.poles
    shapes = mode_shapes(fit)
    alike = abs(shapes @ adjoint(shapes)) ** 2 > 0.9
    for first, second in zip(*np.nonzero(np.triu(alike, 1)), strict=True):
        narrow, broad = sorted([first, second], key=lambda mode: poles[mode].imag)
        if abs(poles[narrow].imag) * fit.lines.duration < 0.1 and poles[broad].imag * fit.lines.duration > 1:
            continue  # a steady tone on top of a mode
        gap = abs(poles[first].real - poles[second].real)
        error = np.sqrt(fit.covariance().diagonal()[[2 * first, 2 * second]].sum())
        if gap < max(1 / fit.lines.duration, 0.5 * (poles[first].imag + poles[second].imag), 2 * error):
            return int(broad)
    return None
