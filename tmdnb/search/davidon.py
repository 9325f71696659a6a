"""Paper 3's own search: the Davidon-Fletcher-Powell method, on variables that need no bounds.

A frequency or a damping ratio is the square of a free variable, and a position is a sine squared.
"""

import warnings

import numpy as np
from scipy.optimize import line_search

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Design
from tmdnb.index import Index
from tmdnb.search.descent import Minimum, on_one_thread


@on_one_thread
def davidon_fletcher_powell(index: Index, start: Design, iterations: int = 1000) -> Minimum:
    """Stops when no step along the search direction lowers the index."""
    objective = _Objective(index, start.mass)
    x = objective.variables(start)
    value, gradient = objective.evaluate(x)
    inverse_hessian = np.eye(len(x))
    history = []
    for _ in range(iterations):
        direction = -inverse_hessian @ gradient
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failed line search is how this method ends
            # The method needs an accurate line search, hence the small c2.
            length, *_ = line_search(
                objective.value, objective.gradient, x, direction, gradient, value, c2=0.1, maxiter=30
            )
        if length is None:
            break
        step = length * direction
        x = x + step
        before = gradient
        value, gradient = objective.evaluate(x)
        history.append(value)
        change = gradient - before
        if step @ change <= 1e-13 * value:
            break
        turned = inverse_hessian @ change
        added = np.outer(step, step) / (step @ change)
        removed = np.outer(turned, turned) / (change @ turned)
        inverse_hessian += added - removed
    design = objective.design(x)
    return Minimum(value, design.take(np.argsort(design.omega)), history)


class _Objective:
    """The index as a function of the free variables."""

    def __init__(self, index: Index, mass: Array) -> None:
        self.index = index
        self.mass = mass
        self.low, high = np.transpose(index.structure.extent)
        self.span = high - self.low
        self._latest: dict[
            bytes, tuple[float, Array]
        ] = {}  # the line search asks for value and gradient apart

    def variables(self, design: Design) -> Array:
        angles = np.arcsin(np.sqrt((design.points - self.low) / self.span))
        return np.column_stack([np.sqrt(design.omega), np.sqrt(design.damping_ratio), angles]).ravel()

    def design(self, x: Array) -> Design:
        free = x.reshape(len(self.mass), -1)
        points = self.low + self.span * np.sin(free[:, 2:]) ** 2
        return Design(self.mass, free[:, 0] ** 2, free[:, 1] ** 2, points)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        key = x.tobytes()
        if key not in self._latest:
            try:
                found = self.index.evaluate(self.design(x))
            except InputError:  # a trial step took all the damping from a damper
                return np.inf, np.zeros_like(x)
            free = x.reshape(len(self.mass), -1)
            chain = np.column_stack([2 * free[:, :2], self.span * np.sin(2 * free[:, 2:])])
            slopes = np.column_stack([found.by_omega, found.by_damping_ratio, found.by_position])
            self._latest = {key: (found.ratio, (slopes * chain).ravel())}
        return self._latest[key]

    def value(self, x: Array) -> float:
        return self.evaluate(x)[0]

    def gradient(self, x: Array) -> Array:
        return self.evaluate(x)[1]
