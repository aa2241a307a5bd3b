"""The errors of bad input and of storage, and help with their wording."""

import difflib
import re
import shlex
import sys
from collections.abc import Iterable

_GROWTH = ("Rmax", "maximum growth rate", "maximum net productivity rate", "maximum productivity")
# What the papers and other tools call our parameters. Letter case and punctuation do not count.
OTHER_NAMES = {
    "initial_status": ("depletion", "initial depletion", "status", "D", "N/K", "D0"),
    "status": ("depletion", "D", "N/K"),
    "carrying_capacity": ("K",),
    "female_capacity": ("K",),
    "capacity": ("K", "carrying capacity"),
    "max_growth_rate": (*_GROWTH, "r", "lambda max", "λ max"),
    "assumed_growth_rate": _GROWTH,
    "growth_rate": _GROWTH,
    "density_shape": ("z", "theta", "θ"),
    "mnpl": ("MSYL",),
    "recovery_factor": ("F", "Fr", "RF"),
    "percentile": ("Nmin", "Nmin percentile"),
    "slope": ("gamma", "γ", "tuning parameter"),
    "protection_level": ("IPL", "internal protection level"),
    "removals": ("bycatch", "catch", "kill"),
    "limit": ("PBR", "catch limit", "removals limit"),
}


class InputError(ValueError):
    """Something that you gave is wrong. The message says where, what, and how to mend it.

    Examples
    --------
    >>> try:
    ...     sweep.plan("porpoise-tunings", survey_bais=1.5)
    ... except sweep.InputError as error:
    ...     print(error)
    """


class StorageError(OSError):
    """A result folder could not be read or written. What was already saved is safe.

    Examples
    --------
    >>> try:
    ...     sweep.load("runs/demo").summary
    ... except sweep.StorageError:
    ...     sweep.rerun("runs/demo")
    """


class DamagedFile(StorageError):
    """A file in a result folder is cut short, or fails its checksums."""


def our_name(name: object, known: Iterable[str]) -> str:
    """The known name for which the field has this other one; "" if there is none."""

    def spelled(text: object) -> str:
        return re.sub(r"[\W_]", "", str(text)).casefold()

    names = set(known)
    meant = (ours for ours, others in OTHER_NAMES.items() if spelled(name) in map(spelled, others))
    return next((ours for ours in meant if ours in names), "")


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name or lists them all."""
    names, spelling = list(known), str(name).lower()
    if meant := our_name(name, names):
        return f" Did you mean {meant}?"
    spellings = {each.lower(): each for each in reversed(names)}
    nearest = difflib.get_close_matches(spelling, spellings, n=1) or [
        each.lower() for each in names if spelling and spelling in each.lower()
    ]
    if nearest:
        return f" Did you mean {spellings[nearest[0]]}?"
    return f" Choose from: {', '.join(names)}."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shell_word(word: str) -> str:
    """The word as it would be typed in this system's shell."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w./:=+\\-]+", word):
        return word
    # cmd.exe knows only double quotes. Backslashes that come just before one must be doubled.
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


class Conflict(ValueError):
    """Parameters that are each in range do not fit together. Whoever knows their lines adds one."""

    def __init__(self, names: tuple[str, ...], message: str) -> None:
        super().__init__(message)
        self.names = names  # the likeliest culprit first
