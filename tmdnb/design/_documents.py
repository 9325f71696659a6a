"""One document as plain text, Markdown or HTML. Whatever a user's file says stays text in each."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

_WIDTH = 110


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    strong: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table. Its first row holds the headings."""

    rows: Sequence[Sequence[str]]


Block = Heading | Paragraph | Bullets | Grid
_MARKED = {"passes": "pass", "fails": "fail", "not assessed": "open"}


def as_text(blocks: Sequence[Block]) -> str:
    lines = []
    for block in blocks:
        if isinstance(block, Heading):
            lines.append(f"{_printable(block.text)}:")
            continue
        if isinstance(block, Paragraph):
            lines.append(textwrap.fill(_printable(block.text), _WIDTH))
        elif isinstance(block, Bullets):
            bullet = textwrap.TextWrapper(_WIDTH, initial_indent="  - ", subsequent_indent="    ")
            lines += [bullet.fill(_printable(item)) for item in block.items]
        else:
            widths = [max(map(len, column)) for column in zip(*block.rows, strict=True)]
            for row in block.rows:
                lines.append("  " + "  ".join(map(str.ljust, map(_printable, row), widths)).rstrip())
        lines.append("")
    return "\n".join(lines).rstrip()


def as_markdown(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"**{_escaped(block.text)}**")
        elif isinstance(block, Paragraph):
            parts.append(f"**{_escaped(block.text)}**" if block.strong else _escaped(block.text))
        elif isinstance(block, Bullets):
            parts.append("\n".join(f"- {_escaped(item)}" for item in block.items))
        else:
            head, *body = [[_escaped(cell) for cell in row] for row in block.rows]
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body]))
    return "\n\n".join(parts)


def as_html(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(_element("h2", block.text))
        elif isinstance(block, Paragraph):
            parts.append(_element("p", block.text, "lead" if block.strong else ""))
        elif isinstance(block, Bullets):
            parts.append(f"<ul>{''.join(_element('li', item) for item in block.items)}</ul>")
        else:
            head = "".join(_element("th", cell) for cell in block.rows[0])
            rows = ["".join(_element("td", cell, _style(cell)) for cell in row) for row in block.rows[1:]]
            body = "".join(f"<tr>{row}</tr>" for row in rows)
            parts.append(
                f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
            )
    return "\n".join(parts)


def _style(cell: str) -> str:
    return _MARKED.get(cell, "number" if cell[:1].isdigit() and len(cell) < 18 else "")


def _element(tag: str, text: str, style: str = "") -> str:
    opening = f'{tag} class="{style}"' if style else tag
    return f"<{opening}>{html.escape(_printable(text))}</{tag}>"


def _printable(text: str) -> str:
    """A control character would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _escaped(text: str) -> str:
    """An underscore inside a word, as in a parameter's name, is no mark-up."""
    return re.sub(r"[\\`*\[\]|$~#!]|(?<!\w)_|_(?!\w)", r"\\\g<0>", html.escape(_printable(text), quote=False))
