"""What the search sees of an excitation: the peaks at a few chosen spots, with their exact slopes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.design.footfall._excitations import Excitation
from tmdnb.design.footfall._survey import Spots, paired_table
from tmdnb.receptance import Receptance
from tmdnb.search.layouts import Resonances
from tmdnb.structures import Structure

_NEAR = 0.55  # a peak below this share of the highest, or of the limit, cannot take the lead within one step
_MOST_TERMS = 2500  # peaks times lines times harmonics


@dataclass(frozen=True, eq=False)
class Watch:
    """An excitation on the structure as it is built, judged at some `spots`. `stroke_limit` is in m."""

    load: Excitation
    structure: Structure
    spots: Spots
    limit: float
    stroke_limit: float

    @cached_property
    def _shapes(self) -> Array:
        return self.structure.shape_at(self.spots.points)

    def usage(self, design: Design) -> float:
        """The greatest response over its limit."""
        return float(self._peaks(design)[0].max())

    def resonances(self, design: Design) -> Resonances:
        """The high peaks. Those of the strokes are among them."""
        usages, rates, spots, stroke_of, gains = self._peaks(design)
        load = self.load
        s = load.lines(rates)
        forces = np.broadcast_to(self.spots.forces[:, spots, None], (*s.shape, self.structure.mode_count))
        shapes = np.broadcast_to(self._shapes[spots, None], forces.shape)
        found = Receptance(self.structure, design, s.ravel()).sensitivity(
            forces.reshape(s.size, -1),
            shapes.reshape(s.size, -1),
            np.broadcast_to(stroke_of[:, None], s.shape).ravel(),
        )
        is_stroke = stroke_of >= 0
        output = found.output.reshape(s.shape)
        felt = load.acceleration(s, output, lambda: (forces * shapes / self.structure.modal_mass).sum(axis=3))
        lines = np.where(is_stroke[:, None], output, felt)
        shares = load.shares(lines, rates, ~is_stroke & load.by_factor)
        weights = shares * np.where(is_stroke[:, None], 1, s**2)
        derivatives = found.derivatives.reshape(*s.shape, *found.derivatives.shape[1:])
        slopes = np.einsum("krh,krhdv->rdv", weights, derivatives).real

        # The table has each peak only to within its spacing of rates. These values are at the top.
        histories = load.in_time(lines)
        responses = load.size(histories, rates, load.by_factor)
        strokes = load.size(histories, rates, False)
        cases = self.spots.cases[spots]
        own_gains = load.gain(responses, cases)
        usages = np.where(is_stroke, gains * strokes / self.stroke_limit, own_gains * responses / self.limit)
        # A crowd's gain falls as the response rises, and so carries a part of the response's slope.
        exponents = np.log(load.gain(1.001 * responses, cases) / own_gains) / np.log(1.001)
        rivals = (cases[:, None] == cases) * ~is_stroke * usages
        leaders = np.where(is_stroke & rivals.any(axis=1), rivals.argmax(axis=1), np.arange(len(usages)))
        slopes += (exponents * ~is_stroke)[leaders, None, None] * slopes[leaders]

        # The line that adds most to a peak says at what frequency, and in what shape, the structure
        # resonates.
        strongest = abs(shares * lines).transpose(1, 0, 2).reshape(len(rates), -1).argmax(axis=1)
        line, harmonic = np.unravel_index(strongest, (len(s), s.shape[2]))
        where = line, np.arange(len(rates)), harmonic
        return Resonances(usages, slopes, abs(s[where].imag), found.motion.reshape(forces.shape)[where])

    def _peaks(self, design: Design) -> tuple[Array, Array, Array, Array, Array]:
        """Each high peak's usage, rate and spot, the damper whose stroke it is (or -1), and its
        case's gain.
        """
        load, cases = self.load, self.spots.cases
        rates = load.rates(self.structure, design)
        responses, strokes = paired_table(
            load, self.structure, design, rates, self.spots.forces, self._shapes
        )
        greatest = np.zeros(cases.max() + 1)
        np.maximum.at(greatest, cases, responses.max(axis=0))
        gains = load.gain(greatest[cases], cases)
        usages = np.concatenate([responses[..., None] / self.limit, strokes / self.stroke_limit], axis=2)
        usages = (usages * gains[:, None]).clip(1e-30)

        padded = np.pad(usages, ((1, 1), (0, 0), (0, 0)))
        is_peak = (usages > padded[:-2]) & (usages >= padded[2:]) & (usages >= _NEAR * usages.max())
        # A damper's stroke is the same at every spot of one load case. Its two worst cases are enough.
        ranks = np.argsort(np.argsort(-usages[:, :, 1:].max(axis=0), axis=0), axis=0)
        is_peak[:, :, 1:] &= ranks < 2
        is_peak[(*np.unravel_index(responses.argmax(), responses.shape), 0)] = True
        at_rate, spots, outputs = np.nonzero(is_peak)
        heights = usages[at_rate, spots, outputs]
        kept = _highest_and_a_spread(heights, max(_MOST_TERMS // load.lines(rates[:1]).size, 16))
        at_rate, spots, outputs = at_rate[kept], spots[kept], outputs[kept]
        beside = np.clip(at_rate + np.array([[-1], [0], [1]]), 0, len(rates) - 1)
        tops = _top_of_parabola(rates[beside], np.log(usages[beside, spots, outputs]))
        at_a_corner = np.isin(rates[at_rate], load.gait.corners_hz)
        return heights[kept], np.where(at_a_corner, rates[at_rate], tops), spots, outputs - 1, gains[spots]


def _highest_and_a_spread(heights: Array, most: int) -> Array:
    """The indices of at most so many peaks: the highest, and an even sample of the others."""
    most = min(most, 80)
    order = np.argsort(-heights, kind="stable")
    if len(order) <= most:
        return order
    return order[np.r_[: most // 2, np.linspace(most // 2, len(order) - 1, most // 2).astype(int)]]


def _top_of_parabola(x: Array, y: Array) -> Array:
    """Through three points in each column, of which the middle one is the highest. At an end, that end."""
    before, after = x[1] - x[0], x[2] - x[1]
    rise, fall = y[1] - y[0], y[1] - y[2]
    weight = 2 * (rise * after + fall * before)
    shift = (rise * after**2 - fall * before**2) / np.where(weight > 0, weight, np.inf)
    return x[1] + np.clip(shift, -before, after)
