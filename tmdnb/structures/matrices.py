"""A structure from its mass and stiffness matrices."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from tmdnb.checks import Array, InputError, whole
from tmdnb.structures.lumped import single_mode
from tmdnb.structures.modal import Levels, Structure
from tmdnb.structures.sampled import from_points

__all__ = ["from_matrices"]

_NAME = "structure"
_SMALL = 500  # degrees of freedom, up to which the dense eigensolver is always used
_MAX_DENSE = 5_000  # for more than this, only a few modes can be found
_ROUNDING = 1e-14

_Matrix = Any  # a scipy sparse array


def from_matrices(
    mass: ArrayLike,
    stiffness: ArrayLike,
    positions: ArrayLike,
    damping_ratio: ArrayLike,
    mode_count: int | None = None,
) -> Structure:
    """The lowest modes of `M x'' + K x = 0`, as a structure.

    Parameters
    ----------
    mass : array_like or sparse matrix
        M, in kg: a symmetric matrix, or just its diagonal. A degree of freedom may have no mass.
    stiffness : array_like or sparse matrix
        K, in N/m: a symmetric matrix, without the degrees of freedom that the supports hold.
    positions : array_like
        Where each degree of freedom is, in m: one number each along a line, or `(x, y)` on a plan. Give NaN
        for a rotation, or for a displacement in another direction than that of the loads and dampers.
    damping_ratio : float or array_like
        One for all modes, or one for each, as a fraction of critical damping.
    mode_count : int, optional
        How many of the lowest modes to keep. By default, all that have mass.

    Returns
    -------
    Structure
        It reaches from the least position to the greatest. Between positions its shapes follow cubic
        splines, and the largest value of each at the positions is 1. Ground motion moves every degree of
        freedom that has a position.

    Examples
    --------
    Two floors of 100 t, on storeys of 40 MN/m:

    >>> stiffness = 4e7 * np.array([[2, -1], [-1, 1]])
    >>> frame = tmdnb.from_matrices([1e5, 1e5], stiffness, positions=[3.0, 6.0], damping_ratio=0.02)
    >>> frame.frequency_hz.round(2)
    array([1.97, 5.15])
    >>> frame.shapes([3.0, 6.0]).round(3)
    array([[ 0.618,  1.   ],
           [ 1.   , -0.618]])
    """
    k = _matrix("stiffness", stiffness)
    m = _matrix("mass", mass)
    if m.shape != k.shape:
        raise InputError(
            f"mass has {m.shape[0]} rows, and stiffness has {k.shape[0]}. "
            "Give both for the same degrees of freedom."
        )
    points, is_placed = _points(positions, k.shape[0])
    omega, vectors = _lowest_modes(m, k, mode_count)
    vectors /= _scales(vectors, is_placed)
    modal_mass = (vectors * (m @ vectors)).sum(axis=0)
    ratios = np.atleast_1d(damping_ratio)
    if len(points) > 1:
        structure = from_points(_NAME, omega, ratios, modal_mass, points, vectors[is_placed])
    elif len(omega) == 1:
        structure = replace(single_mode(modal_mass[0], omega[0]), damping_ratio=ratios, name=_NAME)
        points = points[:, :1]
    else:
        raise InputError(
            f"positions places one degree of freedom, which cannot describe {len(omega)} mode shapes. "
            "Give two positions or more, or mode_count = 1."
        )
    inertia = m @ is_placed  # the force on each degree of freedom when the ground accelerates at -1 m/s²
    levels = Levels(points[:, 0] if points.shape[1] == 1 else points, inertia[is_placed])
    return replace(structure, levels=levels, participation=inertia @ vectors)


def _matrix(name: str, values: Any) -> _Matrix:
    """A checked, symmetric matrix. A vector of masses is a diagonal."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if not sparse.issparse(values):
            values = np.atleast_1d(np.asarray(values, dtype=float))
        if values.ndim == 1 and (name == "mass" or values.size == 1):
            values = sparse.diags_array(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {values!s:.60} is not a matrix of real numbers. Give one.") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.shape[0]:
        raise InputError(f"{name} has the shape {values.shape}. Give a square matrix.")
    matrix = sparse.csc_array(values, dtype=float)
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} has an entry that is not a finite number. Give finite values.")
    diagonal = matrix.diagonal()
    if diagonal.min() < 0 or not diagonal.any():
        row = diagonal.argmin() + 1
        raise InputError(
            f"{name} has {diagonal.min():g} on its diagonal, in row {row}. Give positive values."
        )
    skew = (matrix - matrix.T).tocoo()
    is_skew = abs(skew.data) > 1e-5 * np.sqrt(diagonal[skew.row] * diagonal[skew.col])
    if is_skew.any():
        i, j = skew.row[is_skew][0], skew.col[is_skew][0]
        raise InputError(
            f"{name} is not symmetric: row {i + 1}, column {j + 1} holds {matrix[i, j]:g}, and its mirror "
            f"image holds {matrix[j, i]:g}. Give the whole matrix, not one triangle."
        )
    return (matrix + matrix.T) / 2


def _points(positions: ArrayLike, size: int) -> tuple[Array, Array]:
    """The positions that are given, (points, axes), and which degrees of freedom have one."""
    try:
        every = np.atleast_1d(np.asarray(positions, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"positions = {positions!s:.60} is not an array of numbers. Give one.") from None
    if every.shape not in ((size,), (size, 1), (size, 2)):
        raise InputError(
            f"positions has the shape {every.shape}, and the matrices have {size} rows. "
            "Give one number, or one pair (x, y), for each row."
        )
    every = every.reshape(size, -1)
    is_placed = ~np.isnan(every).any(axis=1)
    points = every[is_placed]
    if not len(points) or not np.isfinite(points).all():
        raise InputError(
            "positions are all NaN, or one is infinite. Give a finite one for each displacement."
        )
    distinct, counts = np.unique(points, axis=0, return_counts=True)
    if counts.max() > 1:
        position = ", ".join(f"{x:g}" for x in distinct[counts.argmax()])
        raise InputError(
            f"{counts.max()} degrees of freedom have the position {position}. Keep it for the displacement "
            "along the loads, and give NaN for the others."
        )
    if points.shape[1] == 2 and len(points) > 1 and not np.ptp(points, axis=0).all():
        raise InputError("positions lie on one line. Give one number each, measured along that line.")
    return points, is_placed


def _lowest_modes(m: _Matrix, k: _Matrix, mode_count: int | None) -> tuple[Array, Array]:
    """Each ω, and the shapes (degrees of freedom, modes)."""
    size = k.shape[0]
    with_mass = int(np.count_nonzero(m.diagonal()))
    count = with_mass if mode_count is None else whole("mode_count", mode_count, most=with_mass)
    is_dense = size <= _SMALL or 4 * count > with_mass
    if is_dense and size > _MAX_DENSE:
        raise InputError(
            f"{count:,} modes of {size:,} degrees of freedom are too many. "
            f"Give a mode_count of at most {with_mass // 4:,}."
        )
    unsupported = InputError(
        "stiffness is not positive definite, so the structure can move without straining. "
        "Leave out the degrees of freedom that the supports hold, and check the signs."
    )
    try:
        if is_dense:  # Solving for 1/ω² allows degrees of freedom without mass.
            inverse_squares, vectors = eigh(m.toarray(), k.toarray())
            if inverse_squares[0] < -1e-9 * inverse_squares[-1]:
                raise InputError("mass gives some motion a negative kinetic energy. Check its entries.")
        else:
            squares, vectors = eigsh(k, count, m, sigma=0, v0=np.linspace(1, 2, size))
            if squares.min() <= 0:
                raise unsupported
            inverse_squares = 1 / squares
    except (np.linalg.LinAlgError, RuntimeError):
        raise unsupported from None
    order = np.argsort(-inverse_squares)[:count]
    lowest = vectors[:, order[0]]
    if lowest @ (k @ lowest) < _ROUNDING * abs(lowest) @ (abs(k) @ abs(lowest)):  # its strain is rounding
        raise unsupported
    order = order[inverse_squares[order] > _ROUNDING * inverse_squares.max()]
    if mode_count is not None and len(order) < count:
        raise InputError(f"mode_count = {count}, but only {len(order)} modes have mass. Give fewer.")
    return inverse_squares[order] ** -0.5, vectors[:, order]


def _scales(vectors: Array, is_placed: Array) -> Array:
    """Each mode's largest value at the positions, or its largest of all if it does not move there."""

    def largest(rows: Array) -> Array:
        return rows[abs(rows).argmax(axis=0), np.arange(rows.shape[1])]

    placed, anywhere = largest(vectors[is_placed]), largest(vectors)
    return np.where(abs(placed) > 1e-9 * abs(anywhere), placed, anywhere)
