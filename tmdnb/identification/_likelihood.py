"""The maximum likelihood fit of a few modes to the Fourier transform of a record, in a narrow window.

At each frequency line the transform is a complex Gaussian vector, with an entry for each channel, and the
lines are independent. The *mean* is the transform of the modes' free decay from the start of the record. The
*covariance* is the spectrum of all that is random: the response to ambient forces, and the sensor's noise.
So one model serves a free decay, ambient vibration, and a decay on top of ambient vibration.

The covariance is G Gᴴ + F Fᴴ, with the spectral factors

    G(f) = tilt(f) × (background + Σ shape × driveᵀ × b / (b + i (f - f₀))),    F(f) ∝ tilt(f) × background,

where the sum is over the modes, each with its pole f₀ + i b. G allows for correlated forces and noise. F is a
floor, without which the fit could trust a few lines without limit by putting a notch there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tmdnb.checks import Array

_MOST_STEPS = 40
_IN_ORDER = ["einsum_path", (0, 1)]  # lets einsum use matrix products
_SMALL_GAIN = 0.01  # in log likelihood; a move of one standard error is worth 0.5


@dataclass(frozen=True, eq=False)
class Lines:
    """The transform of some pieces of a record. A row is one line, or a pool of neighbouring lines."""

    frequency: Array  # Hz, (rows,)
    count: Array  # lines in each row
    mean: Array  # (rows, channels), scaled so that white noise has its own variance
    scatter: Array  # the sum of squares about that mean, (rows, channels, channels)
    rows: list[slice]  # of each piece
    samples: list[int]  # in each piece
    smooth: list[Array]  # for each piece, (rows, terms): what drift and distant modes can add to the mean
    step: float  # s
    span: tuple[float, float]  # of the window, Hz

    @property
    def duration(self) -> float:
        """Of the longest piece, in s."""
        return max(self.samples) * self.step

    @cached_property
    def floor(self) -> float:
        """F over the background. With many lines a notch is real, such as that between two modes."""
        return min(float(np.sqrt(100 * len(self.rows) / self.count.sum())), 1.0)


@dataclass(frozen=True, eq=False)
class Model:
    """The parameters of the module's formula. Each array may have further axes in front."""

    poles: Array  # Hz, (modes,)
    shapes: Array  # (modes, channels)
    drives: Array  # (modes, channels)
    background: Array  # (channels, channels)
    tilt: Array  # (channels,): the real part is the slope of log G across the window, the other its curvature

    def vector(self) -> Array:
        """All the parameters as real numbers. The poles come first."""
        return np.concatenate([np.ravel(part) for part in vars(self).values()], dtype=complex).view(float)

    def with_vector(self, vector: Array) -> "Model":
        """The inverse of `vector`. Several vectors, as rows, give several models at once."""
        values = np.ascontiguousarray(vector).view(complex)
        parts = []
        start = 0
        for part in vars(self).values():
            parts.append(values[..., start : start + part.size].reshape(*values.shape[:-1], *part.shape))
            start += part.size
        return Model(*parts)

    def without(self, mode: int) -> "Model":
        kept = np.arange(len(self.poles)) != mode
        return replace(self, poles=self.poles[kept], shapes=self.shapes[kept], drives=self.drives[kept])

    def tilt_at(self, lines: Lines, frequency: Array) -> Array:
        """(frequencies, channels)."""
        low, high = np.log(lines.span)
        across = ((2 * np.log(frequency) - low - high) / (high - low))[:, None]
        tilt = self.tilt[..., None, :]
        return np.exp(np.clip(tilt.real * across + tilt.imag * across**2, -30, 30))

    def factor(self, lines: Lines, frequency: Array) -> Array:
        """G and F side by side, (frequencies, channels, 2 × channels)."""
        poles = self.poles[..., None, :]
        width = resolved_width(poles, lines.duration)
        resonances = width / (width + 1j * (frequency[:, None] - poles.real))
        residues = self.shapes[..., :, None] * self.drives[..., None, :]
        channels = self.tilt.shape[-1]
        modal = resonances @ residues.reshape(*residues.shape[:-2], channels**2)
        modal = modal.reshape(*modal.shape[:-1], channels, channels)
        background = np.broadcast_to(self.background[..., None, :, :], modal.shape)
        both = np.concatenate([background + modal, lines.floor * background], axis=-1)
        return self.tilt_at(lines, frequency)[..., None] * both

    def root(self, lines: Lines, frequency: Array) -> Array:
        """A triangular square root of the covariance, (frequencies, channels, channels)."""
        # QR in place of Cholesky's method, which would square the condition number.
        root = adjoint(np.asarray(np.linalg.qr(adjoint(self.factor(lines, frequency)), mode="r")))
        return root * np.sign(np.einsum("raa->ra", root).real)[:, None, :]


def resolved_width(poles: Array, duration: float) -> Array:
    """Each peak's half width in Hz, which a record of finite length keeps above zero."""
    return np.hypot(poles.imag, 1 / (2 * np.pi * duration))


def decay_transforms(poles: Array, frequency: Array, samples: int, step: float) -> Array:
    """The exact transforms of each pole's decaying cosine and then of each sine: (frequencies, 2 × poles)."""

    def geometric_sum(poles: Array) -> Array:
        # The numerator is the same at every line. Taking it at the nearest serves a pool's centre too.
        nearest_line = np.round(poles.real * samples * step) / (samples * step)
        numerator = np.expm1(samples * (2j * np.pi * step * (poles - nearest_line) - 1e-12))
        denominator = np.expm1(2j * np.pi * step * (poles - frequency[:, None]) - 1e-12)
        return numerator / denominator / np.sqrt(samples)

    forward = geometric_sum(poles)
    backward = geometric_sum(-poles.conj())
    return np.hstack([(forward + backward) / 2, (forward - backward) / 2j])


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _as_real(values: Array) -> Array:
    """A complex matrix with its imaginary part stacked under its real part."""
    return np.concatenate([values.real, values.imag])


class Fit:
    """A model beside the data. The decays' amplitudes are linear, so weighted least squares gives them."""

    def __init__(self, lines: Lines, model: Model) -> None:
        self.lines = lines
        self.model = model
        self.root = model.root(lines, lines.frequency)
        self.whitener = np.linalg.inv(self.root)
        self.weights = np.sqrt(lines.count)[:, None, None] * self.whitener
        self.residual = lines.mean.copy()
        self.coefficients: list[Array] = []  # for each piece, (terms, channels)
        self._triangles: list[Array] = []
        self._bases: list[Array] = []  # for each piece, an orthonormal basis of what the mean can fit

        channels = lines.mean.shape[1]
        for piece, rows in enumerate(lines.rows):
            terms = self.terms(piece)
            design = terms[:, None, :, None] * self.weights[rows, :, None, :]
            basis, triangle = np.linalg.qr(_as_real(design.reshape(len(terms) * channels, -1)))
            target = _as_real((self.weights[rows] @ lines.mean[rows, :, None]).ravel())
            coefficients = np.linalg.solve(triangle, basis.T @ target).reshape(-1, channels)
            self.residual[rows] -= terms @ coefficients
            self.coefficients.append(coefficients)
            self._bases.append(basis)
            self._triangles.append(triangle)

        outer = self.residual[:, :, None] * self.residual[:, None, :].conj()
        self.squares = lines.scatter + lines.count[:, None, None] * outer

    def terms(self, piece: int) -> Array:
        lines = self.lines
        frequency = lines.frequency[lines.rows[piece]]
        decays = decay_transforms(self.model.poles, frequency, lines.samples[piece], lines.step)
        return np.hstack([decays, lines.smooth[piece]])

    @cached_property
    def absorbed(self) -> Array:
        """The squares that fitting the mean takes out of the residual, on average.

        Adding them back is "restricted" maximum likelihood. Without it a short record seems too quiet.
        """
        poles = slice(2 * len(self.model.poles))
        variances, vectors = np.linalg.eigh(self.covariance()[poles, poles])
        pole_spread = vectors * np.sqrt(abs(variances))
        parts = []
        for basis, jacobian in zip(self._bases, self._mean_jacobians, strict=True):
            real, imaginary = np.split(np.hstack([basis / np.sqrt(2), jacobian @ pole_spread]), 2)
            rows = (real + 1j * imaginary).reshape(-1, self.residual.shape[1], real.shape[1])
            parts.append(rows @ adjoint(rows))
        return self.root @ np.concatenate(parts) @ adjoint(self.root)

    def cost(self, absorbed: Array | float = 0.0) -> float:
        """Minus the log likelihood."""
        log_determinants = 2 * np.linalg.slogdet(self.root).logabsdet
        misfit = np.vdot(self.whitener, self.whitener @ (self.squares + absorbed)).real
        return float(self.lines.count @ log_determinants + misfit)

    @cached_property
    def whitened_squares(self) -> Array:
        """Where the model is right, each is near the identity times the number of lines in its row."""
        return self.whitener @ (self.squares + self.absorbed) @ adjoint(self.whitener)

    @cached_property
    def _pole_nudges(self) -> Array:
        return 1e-6 * resolved_width(self.model.poles, self.lines.duration)

    @cached_property
    def _covariance_jacobian(self) -> Array:
        """The derivative of the whitened covariance by each parameter, a column each."""
        lines = self.lines
        vector = self.model.vector()
        nudges = np.full(len(vector), 1e-7)
        nudges[: 2 * len(self._pole_nudges)] = np.repeat(self._pole_nudges, 2)
        factor = self.model.factor(lines, lines.frequency)
        nudged = self.model.with_vector(vector + np.diag(nudges)).factor(lines, lines.frequency)
        changes = np.einsum("rab,prbc->prac", self.weights, nudged - factor, optimize=_IN_ORDER)
        changes = np.einsum("prac,rbc->prab", changes, (self.whitener @ factor).conj(), optimize=_IN_ORDER)
        return _as_real((changes + adjoint(changes)).reshape(len(vector), -1).T) / nudges

    @cached_property
    def _mean_jacobians(self) -> list[Array]:
        """For each piece, the change of its mean with the poles, less what its amplitudes could imitate."""
        jacobians = [self._mean_by_poles(piece) for piece in range(len(self._bases))]
        return [part - basis @ (basis.T @ part) for part, basis in zip(jacobians, self._bases, strict=True)]

    @cached_property
    def slopes(self) -> Array:
        """The gradient of each piece's cost by `Model.vector`: (pieces, parameters)."""
        root_count = np.sqrt(self.lines.count)[:, None, None]
        excess = self.whitened_squares / root_count - root_count * np.eye(self.residual.shape[1])
        jacobian = self._covariance_jacobian.reshape(2, len(excess), excess[0].size, -1)
        by_row = -np.einsum("irap,ira->rp", jacobian, _as_real(excess).reshape(jacobian.shape[:3]))
        slopes = np.add.reduceat(by_row, [rows.start for rows in self.lines.rows])
        for slope, rows, jacobian in zip(slopes, self.lines.rows, self._mean_jacobians, strict=True):
            residual = _as_real((self.weights[rows] @ self.residual[rows, :, None]).ravel())
            slope[: jacobian.shape[1]] -= 2 * jacobian.T @ residual
        return slopes

    @cached_property
    def information(self) -> Array:
        """Fisher's information matrix: what the random part tells, and what the decays tell of the poles."""
        information = self._covariance_jacobian.T @ self._covariance_jacobian
        poles = slice(2 * len(self.model.poles))
        for jacobian in self._mean_jacobians:
            information[poles, poles] += 2 * jacobian.T @ jacobian
        return information

    def _mean_by_poles(self, piece: int) -> Array:
        """The derivative of one piece's whitened mean by each pole's real and imaginary part."""
        lines, poles, nudges = self.lines, self.model.poles, self._pole_nudges
        rows = lines.rows[piece]
        before, after = (
            decay_transforms(at, lines.frequency[rows], lines.samples[piece], lines.step)
            for at in (poles, poles + 1j * nudges)
        )
        by_cosine, by_sine = np.split((after - before)[:, None, :], 2, axis=2)
        cosines, sines = np.split(self.coefficients[piece][: 2 * len(poles)].T, 2, axis=1)
        by_width = (by_cosine * cosines + by_sine * sines) / nudges
        by_frequency = (by_sine * cosines - by_cosine * sines) / nudges
        both = np.stack([by_frequency, by_width], axis=-1).reshape(*by_width.shape[:2], 2 * len(poles))
        whitened = self.weights[rows] @ both
        return _as_real(whitened.reshape(both.shape[0] * both.shape[1], 2 * len(poles)))

    def covariance(self, caution: float = 1e-9) -> Array:
        """Of the parameters: the inverse of the information, with `caution` added to its scaled diagonal."""
        scale = np.sqrt(np.maximum(self.information.diagonal(), 1e-4))
        scales = np.outer(scale, scale)
        return np.linalg.inv(self.information / scales + caution * np.eye(len(scale))) / scales

    def amplitudes(self) -> Array:
        """Each mode's complex amplitude at the start of each piece: (pieces, modes, channels)."""
        modes = len(self.model.poles)
        return np.array([part[:modes] - 1j * part[modes : 2 * modes] for part in self.coefficients])

    def amplitude_covariances(self) -> Array:
        """Of each mode's amplitudes, on average over the pieces: (modes, channels, channels)."""
        modes, channels = self.model.shapes.shape
        spreads = [np.linalg.inv(triangle)[: 2 * modes * channels] for triangle in self._triangles]
        spread = np.hstack(spreads).reshape(2, modes, channels, -1)
        return np.sum(spread @ adjoint(spread), axis=0) / (2 * len(spreads))


def maximise(lines: Lines, start: Model, target: float = np.inf) -> Fit:
    """The nearest maximum of the likelihood, by Fisher scoring with Levenberg and Marquardt's caution.

    The search gives up early if it is plainly not going to bring the cost below `target`.
    """
    fit = Fit(lines, start)
    caution = 1e-2
    for _ in range(_MOST_STEPS):
        cost = fit.cost(fit.absorbed)
        while caution < 1e4:
            model = fit.model.with_vector(
                fit.model.vector() - fit.covariance(caution) @ fit.slopes.sum(axis=0)
            )
            trial = Fit(lines, replace(model, poles=_within_reach(model.poles, fit)))
            gain = cost - trial.cost(fit.absorbed)
            if gain > 0:
                break
            caution *= 8
        else:
            break
        fit = trial
        if gain < _SMALL_GAIN and caution < 0.1:
            break
        if fit.cost() - 20 * gain > target:
            break
        caution = max(caution / 6, 1e-7)
    return fit


def _within_reach(poles: Array, fit: Fit) -> Array:
    """The poles after a step, which may not take them far from where they were, nor from the window."""
    before = fit.model.poles
    resolution = 1 / (2 * np.pi * fit.lines.duration)
    reach = abs(before.imag) + resolution
    low, high = fit.lines.span
    frequency = np.clip(poles.real, before.real - 2 * reach, before.real + 2 * reach)
    width = np.clip(poles.imag, before.imag - 0.6 * reach, before.imag + reach)
    return np.clip(frequency, low / 2, 2 * high - low) + 1j * np.clip(width, -resolution, high - low)
