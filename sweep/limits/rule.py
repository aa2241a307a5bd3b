"""The rule that was asked for, with its parameters checked."""

import abc
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, cast

from sims.rules.base import Observations, RuleError
from sims.rules.explanation import ExplainedRule, Explanation
from sims.rules.user import UserRule
from trials.errors import InputError, suggestion
from trials.reading.document import Document
from trials.reading.kinds.surveys import Need
from trials.reading.settings import Purpose, Setting
from trials.spec.procedures import RULES, FittedSettings
from trials.user_code.capturing import REQUIRED, capture, name_of, parameters_of
from trials.user_code.packing import is_jitted, restore


class ChosenRule(abc.ABC):
    """An area's own settings, from its table, take the place of those in `parameters`."""

    name: str
    parameters: dict[str, Any]  # defaults included
    uses_removals: bool
    _given: dict[str, Any]

    @property
    def purpose(self) -> Purpose:
        defaults = {name: each for name, each in self.parameters.items() if name not in self._given}
        return Purpose(
            self.name,
            self.need,
            self.uses_removals,
            tuple(self.parameters),
            is_limit=True,
            defaults=defaults,
        )

    @abc.abstractmethod
    def need(self, own: Mapping[str, Any]) -> Need:
        """What it must be told of the surveys."""

    @abc.abstractmethod
    def explain(self, data: Observations, own: Collection[Setting]) -> Explanation: ...


def choose_rule(rule: str | Callable[..., Any], given: Mapping[str, Any]) -> ChosenRule:
    if not isinstance(rule, str) or ":" in rule:
        return _OwnRule(rule, given)
    if rule not in RULES:
        raise InputError(
            f"{rule} is not a rule.{suggestion(rule, RULES)} "
            "Name a rule of your own as file.py:function."
        )
    return _BuiltInRule(rule, given)


class _BuiltInRule(ChosenRule):
    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name, self._model, self._given = name, RULES[name], dict(given)
        _check_names(name, given, self._model.model_fields)
        self.parameters = Document(self._given).validate(self._model).model_dump()
        self.uses_removals = self._model.uses_removals

    def need(self, own: Mapping[str, Any]) -> Need:
        if self.name == "pbr":
            latest = own.get("averaging", self.parameters["averaging"]) == "latest"
            return "minimum" if latest else "cv"
        if issubclass(self._model, FittedSettings):
            return "error"
        return "estimate" if self._model.uses_surveys else "nothing"

    def explain(self, data: Observations, own: Collection[Setting]) -> Explanation:
        values = self._given | {each.name: each.value for each in own}
        document = Document(values, folder=Path())
        document.places.update({(each.name,): f"{each.place}: it" for each in own})
        rule = document.validate(self._model).build(converged=True)
        try:
            return cast(ExplainedRule, rule).explain(data)
        except RuleError as error:
            raise InputError(str(error).partition(": ")[2]) from None


class _OwnRule(ChosenRule):
    uses_removals = True

    def __init__(self, rule: str | Callable[..., Any], given: Mapping[str, Any]) -> None:
        if isinstance(rule, str) or is_jitted(rule):  # restoring turns on numba's bounds checks
            code = capture(rule, Path.cwd())
            self.name, self._function = code.name, restore(code.payload)
            defaults, open_ended = code.parameters, code.open_ended
        else:
            self.name, self._function = name_of(rule), rule
            defaults, open_ended = parameters_of(rule, self.name)
        if not open_ended:
            _check_names(self.name, given, defaults)
        self._given = dict(given)
        self._required = [name for name, value in defaults.items() if value is REQUIRED]
        self.parameters = defaults | dict.fromkeys(self._required) | self._given

    def need(self, own: Mapping[str, Any]) -> Need:
        return "cv"

    def explain(self, data: Observations, own: Collection[Setting]) -> Explanation:
        values = self._given | {each.name: each.value for each in own}
        for name in self._required:
            if name not in values:
                raise InputError(f"{self.name} has no value for {name}. Set one.")
        try:
            limit = UserRule(self._function, values).limits(data, 1).item()
        except RuleError as error:
            cause = str(error).partition(": ")[2]  # there are no replicates to name
            raise InputError(f"{cause}\n{error.trace}".strip()) from None
        why_zero = f"{self.name} returned zero." if limit == 0 else None
        years, given = data.survey_years.tolist(), data.removals.shape[1]
        removal_years = range(data.year - given, data.year)
        return Explanation(limit, tuple(years), why_zero, removal_years=removal_years)


def _check_names(rule: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            advice = suggestion(name, known) if known else " It has none."
            if name in ("rule", "surveys", "removals", "stocks", "year"):
                advice = f" Use --{name}."
            raise InputError(f"{name} is not a parameter of {rule}.{advice}")
