"""The one exception for bad input, and the log that carries notes to the user."""

import difflib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from cliklab.core.causes import Causes

Key = tuple[str | int, ...]

log = logging.getLogger("cliklab")


Value = TypeVar("Value")


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the way out.

    `key` says where in a scenario the fault lies; the reader turns it into a file and a line. The message is the
    `fact`, followed by any advice. Code that must tell faults apart reads `causes`, and never the message.
    """

    def __init__(self, message: str, *key: str | int, advice: str = "", causes: Causes = ()) -> None:
        super().__init__(f"{message} {advice}" if advice else message)
        self.key: Key = key
        self.fact, self.causes = message, causes
        self.others: list[InputError] = []  # further faults that were found in the same pass

    @property
    def each(self) -> list["InputError"]:
        return [self, *self.others]


@contextmanager
def gathering() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Yields a context that keeps an `InputError` for later. At the end all that were kept are raised as one."""
    kept: list[InputError] = []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            kept.extend(error.each)

    yield attempt
    if kept:
        kept[0].others = kept[1:]
        raise kept[0]


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Place any `InputError` raised inside under this key."""
    try:
        yield
    except InputError as error:
        for each in error.each:
            each.key = (*key, *each.key)
        raise


def misspelt(kind: str, name: str, choices: Iterable[str]) -> str:
    """The message for a name that is not among the choices, with the nearest one."""
    spelling = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), spelling, n=1, cutoff=0.5)
    return f"unknown {kind} '{name}'." + (f" Did you mean '{spelling[nearest[0]]}'?" if nearest else "")


def unknown(kind: str, name: str, choices: Iterable[str]) -> str:
    """As `misspelt`, followed by the choices."""
    names = list({choice.casefold(): choice for choice in choices}.values())
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"{misspelt(kind, name, names)} Choices: {listed or 'none'}."


def find_name(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` spells, in any letter case where that is unambiguous."""
    if type(choices) is dict and name in choices:
        return name
    folded = name.casefold()
    matches = [choice for choice in choices if choice.casefold() == folded]
    if name in matches:
        return name
    return matches[0] if len(matches) == 1 else None


def choose(kind: str, name: str, choices: Iterable[str], *key: str | int) -> str:
    """As `find_name`, but an unknown name is an error that lists the choices."""
    names = list(choices)
    found = find_name(name, names)
    if found is None:
        raise InputError(unknown(kind, name, names), *key)
    return found


_users_levels: list[int] = []  # the log's, before it was made quiet


def warn_aloud(message: str) -> None:
    """Also inside `quietly`, for what the user cannot have had already."""
    if not _users_levels:
        log.warning("%s", message)
    elif max(_users_levels[0], log.manager.disable + 1) <= logging.WARNING:
        log.handle(log.makeRecord(log.name, logging.WARNING, "", 0, "%s", (message,), None))


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back notes that the user has had already."""
    level = log.level
    _users_levels.append(log.getEffectiveLevel())
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
        _users_levels.pop()
