"""Dampers put back in tune with a measured structure, by adding or taking off mass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.design.verdict import Verdict
from tmdnb.readers.dampers import DamperTable
from tmdnb.readers.modes import Modes
from tmdnb.structures import Structure

__all__ = ["Retuning", "retune", "retuned_masses"]

_OTHER_SHARES = (0.5, 0.0, 1.3)  # of the rule's change of mass, which are tried beside the whole of it
_WORTHWHILE = 0.98  # another share is taken only if it brings the worst response below this part of itself


@dataclass(frozen=True, eq=False)
class Retuning:
    """The verdicts on one order of dampers. `print` gives the masses to add or take off.

    Attributes
    ----------
    as_designed, as_built : Verdict
        The dampers as they were ordered: on the model, and on the measured structure.
    retuned : Verdict
        With their new masses, on the measured structure. Its `order` is a valid table of dampers.
    rule_masses : array
        The masses that `retuned_masses` gives, in kg.
    """

    as_designed: Verdict
    as_built: Verdict
    retuned: Verdict
    rule_masses: Array

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The three verdicts, by name."""
        return {"on the model": self.as_designed, "as built": self.as_built, "retuned": self.retuned}

    def __str__(self) -> str:
        lines = []
        dampers = zip(self.as_built.dampers, self.retuned.dampers, self.rule_masses, strict=True)
        for number, (old, new, by_rule) in enumerate(dampers, start=1):
            line = f"Damper {number}: {_change(old, new)}."
            if abs(new.mass / by_rule - 1) > 0.005:
                line += f" The tuning rule gives {by_rule:,.5g} kg, which does worse under these loads."
            lines.append(line)
        for state, verdict in self.verdicts.items():
            check = verdict.governing_check
            lines.append(
                f"{state.capitalize()}: {verdict.outcome}. The {check.name} check governs, at "
                f"{check.usage:.0%} of its limit."
            )
        if not self.retuned.passes:
            lines.append("Retuning does not show a pass. Run notebook 37 on the updated tables to see why.")
        elif self.as_built.passes:
            lines.append("The dampers pass as they are, so retuning is optional.")
        return "\n".join(lines)


def _change(old: Damper, new: Damper) -> str:
    if abs(new.mass / old.mass - 1) < 1e-3:
        return f"leave its mass at {old.mass:,.5g} kg"
    action = "add" if new.mass > old.mass else "take off"
    return (
        f"{action} {abs(new.mass - old.mass):,.5g} kg, for {new.mass:,.5g} kg in all. Its own frequency goes "
        f"from {old.frequency_hz:.3f} to {new.frequency_hz:.3f} Hz"
    )


def retune(ordered: DamperTable, model: Modes, built: Modes, check: Callable[..., Verdict]) -> Retuning:
    """Judge an order of dampers on the measured structure, and retune them with their springs kept.

    The new masses start from `retuned_masses`. That rule knows nothing of the loads, and a lighter damper may
    lose more by its mass than it gains by its tuning. So other shares of each change are tried, until the
    dampers pass and do as well as they did on the model. The result is never worse than leaving them alone.

    Parameters
    ----------
    ordered : DamperTable
        From `read_dampers`.
    model, built : Modes
        As designed, and as `update_model` gives it.
    check : callable
        ``check(modes, dampers=table)`` gives a verdict, as `check_footfall` does.

    Returns
    -------
    Retuning
    """
    if ordered.table.empty:
        raise InputError(f"{ordered.name} lists no dampers, so there is nothing to retune. Leave it out.")
    as_designed = check(model, dampers=ordered)
    as_built = check(built, dampers=ordered)
    masses = ordered.table["mass_kg"].to_numpy()
    rule_masses = retuned_masses(as_designed.dampers, model.structure, built.structure)

    def judged(shares: Array) -> Verdict:
        changes = [float(f"{change:.3g}") for change in shares * (rule_masses - masses)]
        return check(built, dampers=replace(ordered, table=ordered.table.assign(mass_kg=masses + changes)))

    shares = np.ones(len(masses))
    best = judged(shares)
    good_enough = min(_worst(as_designed), _worst(as_built), 1)
    ratios = np.round(rule_masses / masses, 2)  # dampers of one mode change together, the heaviest first
    groups = sorted(set(ratios) - {1}, key=lambda ratio: -masses[ratios == ratio].sum())
    for ratio, share in product(groups, _OTHER_SHARES):
        if _worst(best) <= good_enough:
            break
        trial_shares = np.where(ratios == ratio, share, shares)
        trial = judged(trial_shares)
        if _worst(trial) < _WORTHWHILE * _worst(best) or (trial.passes and not best.passes):
            shares = trial_shares
            best = trial
    if _worst(as_built) < _worst(best):
        best = as_built
    return Retuning(as_designed, as_built, best, rule_masses)


def _worst(verdict: Verdict) -> float:
    return max(check.usage for check in verdict.checks)


def retuned_masses(dampers: Sequence[Damper], model: Structure, built: Structure) -> Array:
    """The masses that put dampers back in tune, with their springs and dashpots kept.

    A damper of mass ratio μ is in tune at about f / (1 + μ), where f is its mode's frequency. So each new
    mass keeps the damper's own frequency, times (1 + μ), in the same ratio to f as on the model. A damper
    that serves several close modes follows their mean, weighted by how strongly it acts on each.

    Parameters
    ----------
    dampers : sequence of Damper
        As they were designed for `model`. Their stiffness must come from springs, and not from gravity.
    model, built : Structure
        The same modes, as designed and as measured.

    Returns
    -------
    array
        Each damper's new moving mass, in kg.
    """
    masses = []
    for number, damper in enumerate(dampers, start=1):
        mass_ratios = damper.mass * model.shapes(damper.position)[0] ** 2 / model.modal_mass
        if damper.cubic_stiffness < 0:
            raise InputError(
                f"Damper {number} softens as a pendulum does, and a pendulum's frequency does not "
                "depend on its mass. Retune it by its length."
            )
        if mass_ratios.max() < 1e-12:
            raise InputError(f"Damper {number} stands where no mode moves. Check its position.")
        tuning = model.omega / damper.omega
        detuning = (tuning - 1 / tuning) ** 2 + 4 * max(min(damper.damping_ratio, 0.3), 0.02) ** 2
        weights = mass_ratios / detuning**2
        shift = np.exp(np.average(np.log(built.omega / model.omega), weights=weights))
        mu = np.average(mass_ratios, weights=weights)

        # With the mass multiplied by s², the rule is (1 + μ s²) / s = shift × (1 + μ), a quadratic in s.
        target = shift * (1 + mu)
        if mu >= 1 or target**2 < 4 * mu:
            raise InputError(
                f"No change of mass retunes damper {number}, as it is so heavy. Change its springs."
            )
        root = 2 / (target + np.sqrt(target**2 - 4 * mu))
        masses.append(damper.mass * root**2)
    return np.array(masses)
