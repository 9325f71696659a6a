"""The check on a word."""

from collections.abc import Collection
from typing import TypeVar

from tmdnb.checks import InputError

Choice = TypeVar("Choice")


def one_of(name: str, value: Choice, choices: Collection[object]) -> Choice:
    if value not in list(choices):
        raise InputError(f"{name} = {value!r} is unknown. Give one of {', '.join(map(str, choices))}.")
    return value
