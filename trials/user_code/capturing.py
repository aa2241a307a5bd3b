"""From `file.py:function`, `module:function` or a Python object to code that can travel."""

import contextlib
import functools
import importlib
import inspect
import os
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from trials.errors import InputError, suggestion
from trials.user_code.fingerprint import Inventory
from trials.user_code.loading import fresh_imports, import_file
from trials.user_code.packing import pack

REQUIRED = inspect.Parameter.empty  # in place of the default of a parameter that has none
MAX_PAYLOAD_BYTES = 100_000_000

_loading: set[str] = set()


@dataclass(frozen=True)
class RuleCode:
    name: str  # for display
    reference: str | None  # an absolute `file.py:function`, or `module:function`, if it has one
    fingerprint: str
    payload: bytes = field(repr=False, compare=False)
    parameters: dict[str, Any] = field(compare=False)  # by name, each default or REQUIRED
    open_ended: bool  # whether it takes **parameters


def capture(rule: str | Callable[..., Any], folder: Path) -> RuleCode:
    """Load a rule as it is now. A file's path starts from `folder`. This runs the user's code."""
    folder = folder.absolute()
    if not isinstance(rule, str):
        return _captured(rule, name_of(rule), None, folder)
    home, _, attribute = (part.strip() for part in rule.rpartition(":"))
    if not home or not all(part.isidentifier() for part in attribute.split(".")):
        raise InputError(f"{rule} does not name a function. Write file.py:function.")
    if home.lower().endswith(".py"):
        path = Path(os.path.abspath(folder / os.path.expanduser(home)))
        if not os.path.isfile(path):
            beside = [each.name for each in path.parent.glob("*.py")]
            hint = (
                suggestion(path.name, beside) if beside else " Check the spelling and the folder."
            )
            raise InputError(f"{rule}: there is no file {path}.{hint}")
        with fresh_imports(path.parent):
            with _running(rule):
                module = import_file(path)
            function = _find(module, attribute, rule, home)
            return _captured(function, rule, f"{path}:{attribute}", path.parent)
    if home.lower().endswith(".r") and os.path.isfile(folder / home):
        raise InputError(
            f"{rule}: a rule cannot be written in R. Write it in Python, in a .py file."
        )
    if not all(part.isidentifier() for part in home.split(".")):
        raise InputError(f"{rule}: {home} is neither a .py file nor a module's name.")
    with fresh_imports(folder, home.partition(".")[0]):
        with _running(rule):
            module = importlib.import_module(home)
        return _captured(_find(module, attribute, rule, home), rule, f"{home}:{attribute}", folder)


def name_of(function: object) -> str:
    inner = function.func if isinstance(function, functools.partial) else function
    return getattr(inner, "__name__", type(inner).__name__)


@contextlib.contextmanager
def _running(rule: str) -> Iterator[None]:
    """Word whatever goes wrong while the user's file runs."""
    if rule in _loading:
        raise InputError('it starts trials when imported. Put that under if __name__ == "__main__"')
    _loading.add(rule)
    try:
        yield
    except SyntaxError as error:
        raise InputError(
            f"{rule} cannot be loaded: {error.filename}, line {error.lineno}: "
            f"{type(error).__name__}: {error.msg}."
        ) from None
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.name == "<module>" and "-packages" not in frame.filename
        ]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
        mend = " Install it, or put it beside the rule." * isinstance(error, ModuleNotFoundError)
        raise InputError(
            f"{rule} cannot be loaded: {place}{type(error).__name__}: {error}.{mend}"
        ) from None
    finally:
        _loading.discard(rule)


def _find(module: ModuleType, attribute: str, rule: str, home: str) -> Any:
    try:
        return functools.reduce(getattr, attribute.split("."), module)
    except AttributeError:
        names = [
            name
            for name, value in vars(module).items()
            if callable(value) and not name.startswith("_")
        ]
        hint = suggestion(attribute, names) if names else " Define it there."
        raise InputError(f"{rule}: {home} has no function {attribute}.{hint}") from None


def _captured(function: Any, name: str, reference: str | None, folder: Path) -> RuleCode:
    parameters, open_ended = parameters_of(function, name)
    try:
        inventory = Inventory(function, folder)
        payload = pack(function, inventory.late_imports, inventory.sources)
    except Exception as error:
        raise InputError(
            f"{name} uses something that cannot be sent to workers ({type(error).__name__}: "
            f"{error}). Create files, locks and connections inside the function."
        ) from None
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"{name} and the data that it uses take {len(payload) / 1e6:.0f} MB. "
            f"The limit is {MAX_PAYLOAD_BYTES / 1e6:g} MB."
        )
    return RuleCode(name, reference, inventory.fingerprint, payload, parameters, open_ended)


def parameters_of(function: Any, name: str) -> tuple[dict[str, Any], bool]:
    """Each parameter's default or REQUIRED, and whether the function takes any others."""
    if not callable(function) or isinstance(function, type):
        kind = "a class" if isinstance(function, type) else f"of type {type(function).__name__}"
        raise InputError(f"{name} is not a function, but {kind}. Write def my_rule(data): ...")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled code may not say
        return {}, True
    try:
        data = signature.bind_partial(None).arguments
    except TypeError:
        raise InputError(
            f"{name} must take the data as its first argument: def rule(data)"
        ) from None
    others = [each for each in signature.parameters.values() if each.name not in data]
    for each in others:
        if each.kind is each.POSITIONAL_ONLY and each.default is REQUIRED:
            raise InputError(
                f"{name}: parameters are passed by name. Move the / before {each.name}."
            )
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    parameters = {each.name: each.default for each in others if each.kind in named}
    return parameters, any(each.kind is each.VAR_KEYWORD for each in others)
