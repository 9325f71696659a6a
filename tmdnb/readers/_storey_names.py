"""Which storey each row of a table is, and their order from the bottom up."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from tmdnb.checks import InputError
from tmdnb.readers.quantities import _NAME, ELEVATION, STOREY
from tmdnb.readers.table import _NUMBERED, Column, Table

Name = int | str  # 3 for "3", "L3" or "Story3"; otherwise the words, in lower case

_BASE = r"base(?: level)?|ground(?: floor| level)?|gf|foundations?|footings?|fnd|0"
_ROOF = r"(?:main )?roof(?: level| floor)?|rf|top"
_BELOW_GROUND = r"(?:b|p|ug|lg|basement|parking|cellar|sub\w*|s[oó]tano)\W*#\w*"


def label(table: Table) -> Column:
    return table.find(STOREY) or table.find(_NAME) or table.require(STOREY)


def names(table: Table) -> list[Name]:
    found: list[Name] = []
    column = label(table)
    texts = table.texts(column)
    mezzanines = not all(text[0] in "mM" for text in texts)  # then M1 is not storey 1
    for row, text in enumerate(texts):
        match = _NUMBERED.fullmatch(text)
        if match and not (mezzanines and text[0] in "mM"):
            found.append(int(match[1]))
        elif re.match(r"\W*(?:grand |sub ?)?(?:totals?|sum|average|mean|max|min|Σ)\b", text, re.I):
            raise table.error(row, column, f"{text!r} is a row of totals, not a storey. Delete it.")
        elif text.startswith("#") or not re.search(r"[^\W\d]|^[+±-]\d+[.,]\d+$", text):
            raise table.error(
                row, column, f"{text!r} is not a whole number or a name. Correct it, or delete the row."
            )
        else:
            found.append(" ".join(text.casefold().split()))
    return found


def is_base(name: Name) -> bool:
    return bool(re.fullmatch(_BASE, str(name)))


def rows_by_name(table: Table) -> dict[Name, int]:
    rows: dict[Name, int] = {}
    for row, name in enumerate(names(table)):
        if rows.setdefault(name, row) != row:
            problem = f"{name} is already in row {table.rows[rows[name]][0]}. Give each storey one row."
            raise table.error(row, label(table), problem)
    return rows


def bottom_up(table: Table, storeys: set[Name], sheets: list[Table]) -> list[Name]:
    """By number; or by elevation; or as `table` lists them, if it shows which end is the top.

    In a program's several `sheets`, a number is only part of a name: Story6 may stand on Story1.
    """
    rows = rows_by_name(table)
    listed = [name for name in rows if name in storeys]
    numbers = sorted(name for name in listed if isinstance(name, int))
    words = [name for name in listed if isinstance(name, str)]
    has_elevations = bool(table.all(ELEVATION))
    agreed = _as_all_list_them(sheets, storeys) if len(sheets) > 1 and not has_elevations else []
    only_numbers = not words and not (len(sheets) > 1 and has_elevations)
    numbers_and_roof = len(words) == 1 and re.fullmatch(_ROOF, words[0]) and not has_elevations
    order: list[Name]
    if agreed:
        order = agreed
    elif only_numbers or numbers_and_roof:
        order = [*numbers, *words]
    elif column := table.find(ELEVATION):
        elevations = table.only(name in storeys for name in rows).values(column)
        order = [listed[i] for i in np.argsort(elevations)]
    else:
        order = listed if _is_listed_upward(table, list(rows)) else listed[::-1]
    # A storey with a name may stand for a number.
    places = [(i, name) for i, name in enumerate(order) if isinstance(name, int)]
    for (i, below), (j, above) in pairwise(places):
        if above - below > j - i and len(sheets) == 1:
            raise table.error(
                rows[above], label(table), f"storey {below + 1} is missing. Add it, or renumber."
            )
    return order


def _as_all_list_them(sheets: list[Table], storeys: set[Name]) -> list[Name]:
    """Upward. Empty if the sheets differ, if someone has sorted them as text, or if no end is the bottom."""
    every = [names(sheet) for sheet in sheets]
    listed, *others = ([name for name in each if name in storeys] for each in every)
    texts = [str(name) for name in listed]
    numbers = [name for name in listed if isinstance(name, int)]
    if any(other != listed for other in others) or (
        len(numbers) > 1 and texts in (sorted(texts), sorted(texts)[::-1])
    ):
        return []
    upward = sum(is_base(each[0]) for each in every) - sum(is_base(each[-1]) for each in every)
    if not upward:
        upward = np.sign(np.diff(numbers)).sum()
    if not upward:
        return []
    return listed if upward > 0 else listed[::-1]


def _is_listed_upward(table: Table, listed: list[Name]) -> bool:
    texts = [str(name) for name in listed]
    signs = set()  # 1 for each sign that the list runs upward, and -1 for each that it runs downward
    forms = [re.sub(r"\d+(?:st|nd|rd|th)?", "#", text) for text in texts]
    counts = Counter(f for f in forms if f.count("#") == 1 and not re.fullmatch(_BELOW_GROUND, f))
    for form, _ in counts.most_common(1):
        numbers = [
            int(re.findall(r"-?\d{1,9}" if form == "#" else r"\d{1,9}", t)[0])
            for t, f in zip(texts, forms, strict=True)
            if f == form
        ]
        signs |= set(np.sign(np.diff(numbers)).tolist())
    for end, sign in ((texts[0], 1), (texts[-1], -1)):
        if is_base(end):
            signs.add(sign)
        elif re.fullmatch(_ROOF, end):
            signs.add(-sign)
    if len(listed) > 1 and signs not in ({1}, {-1}):
        raise InputError(
            f"{table.where}: the names from {texts[0]!r} to {texts[-1]!r} do not show the order of the "
            "storeys. Number them upward, or add a column headed 'elevation (m)'."
        )
    return signs != {-1}
