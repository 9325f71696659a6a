"""Kept for compatibility: the summary in copies of release 0.2's notebooks.

`tmdnb.Verdict` has taken its place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tmdnb.dampers import Damper

ERRORS = (-0.1, -0.05, 0.05, 0.1)  # in the structure's frequency


@dataclass(frozen=True)
class CaseOutcome:
    """One case: its greatest response over limit, what is felt in words, and each damper's stroke (m)."""

    usage: float
    words: str
    strokes: Sequence[float] = ()

    def __str__(self) -> str:
        return f"{'passes' if self.usage <= 1 else '**fails**'}: {self.words}"


Outcome = CaseOutcome  # its released name


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def summary(
    outcome: Callable[[Sequence[Damper], float], CaseOutcome],
    dampers: Sequence[Damper],
    places: Sequence[str],
    *,
    limits: str,
    least: float | None,
    heaviest: float,
    lighter: Sequence[Damper],
    cautions: Sequence[str],
) -> str:
    """Markdown. `outcome` judges any dampers, with the structure's frequencies off by a fraction.

    `least` is the least mass that passes (kg), 0 if none is needed, and None if none up to `heaviest` does.
    `lighter` are the dampers tuned for 5% less than that.
    """
    lines = [f"- **The limit:** {limits}.", f"- **With no damper** it {outcome([], 0)}."]
    if dampers:
        damped, total = outcome(dampers, 0), three_digits(sum(d.mass for d in dampers))
        lines.append(f"- **With {total} kg of damper** it {damped}.")
    if least is None:
        lines.append(
            f"- **No mass up to {three_digits(heaviest)} kg passes.** Allow more mass, stroke or dampers, "
            "or change the structure."
        )
    elif least:
        lines.append(
            f"- **The least mass that passes is {three_digits(least)} kg.** "
            f"With 5% less it {outcome(lighter, 0)}."
        )
    else:
        lines.append("- **No damper is needed.**")
    if dampers:
        lines += ["", "What to order:" if damped.usage <= 1 else "These dampers are not enough:", ""]
        lines += [
            "| where | mass (kg) | spring (N/m) | dashpot (N·s/m) | frequency (Hz) | stroke (± m) |",
            "| --- " * 6 + "|",
        ]
        for place, d, stroke in zip(places, dampers, damped.strokes, strict=True):
            numbers = map(three_digits, (d.mass, d.stiffness, d.damping, d.frequency_hz, stroke))
            lines.append(f"| {' | '.join([place, *numbers])} |")
    lines += [
        "",
        "If the structure's frequency is not the model's"
        + ", and the dampers are not retuned" * bool(dampers)
        + ":",
        "",
    ]
    lines += [f"- {abs(e):.0%} {'lower' if e < 0 else 'higher'}, it {outcome(dampers, e)}." for e in ERRORS]
    lines += ["", "This is a preliminary design, and claims no compliance with any code.", ""]
    return "\n".join([*lines, *(f"- {caution}" for caution in cautions)])
