"""Validated trials, with their data and rules loaded: all that is needed to run any cell."""

import functools
import json
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sims.doubts import Doubt
from sims.own_metrics import OwnMetric
from sims.rules.base import Rule
from sims.rules.user import UserRule
from trials.spec.objective import Objective
from trials.spec.parameters import DEFAULTS
from trials.spec.procedures import RULES
from trials.spec.trials import Sample
from trials.spec.vocabulary import own_parameters
from trials.user_code import RuleCode, restore
from trials.world.inputs import Inputs

_restore = functools.lru_cache(maxsize=64)(restore)


@dataclass(frozen=True)
class Method:
    """One procedure."""

    name: str
    rule: str
    settings: dict[str, Any]  # complete for a built-in rule; as given for a user's
    code: RuleCode | None
    stated: tuple[str, ...] = ()  # the settings that the user gave, rather than left to default
    drawn: dict[str, Doubt] = field(default_factory=dict)  # those that `uncertain` replaces

    @functools.cached_property
    def parameters(self) -> dict[str, Any]:
        """Every parameter that it has, with its value when nothing varies it."""
        return own_parameters(self.code, self.settings) if self.code else self.settings

    @property
    def main_parameter(self) -> str | None:
        """The one that multiplies a built-in rule's limit."""
        return None if self.code else RULES[self.rule].tuned

    def answers_to(self, borrowed: Set[str]) -> Set[str]:
        """Those of its parameters that a grid, a scenario or an override reaches."""
        return self.parameters.keys() - (() if self.code else borrowed)

    def rule_maker(self, settings: dict[str, Any]) -> Callable[[], Rule]:
        """A function that gives a fresh rule with these settings."""
        if self.code is None:
            drawn = {name: each for name, each in settings.items() if isinstance(each, Doubt)}
            plain = {name: each for name, each in settings.items() if name not in drawn}
            return functools.partial(RULES[self.rule](**plain).build, False, **drawn)
        return functools.partial(UserRule, _restore(self.code.payload), settings)


class Scenario(NamedTuple):
    name: str
    section: Literal["base", "vary", "scenarios", "sample"]  # where in the trial file it is from
    changes: dict[str, Any]


class Comparison(NamedTuple):
    """What `sweep compare` found. A design is a point of the axes in `by`, named by its values."""

    by: list[str]
    tuned: dict[str, dict[str, tuple[float, str]]]  # by procedure and design: a value, an outcome
    warnings: Sequence[str] = ()  # of each tuning that failed, with its cause

    def design(self, point: dict[str, Any]) -> str:
        return json.dumps([point.get(name) for name in self.by])


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    seed: int
    replicates: int
    precision: float | None
    trajectories: bool
    objective: Objective
    base: dict[str, Any]  # only the parameters that the user gave
    methods: tuple[Method, ...]
    grid: dict[str, list[Any]]
    scenarios: tuple[Scenario, ...]
    sample: Sample | None
    inputs: Inputs
    uncertain: dict[str, Doubt] = field(default_factory=dict)
    metrics: dict[str, RuleCode] = field(default_factory=dict)  # the user's own
    comparison: Comparison | None = None
    borrowed: frozenset[str] = frozenset()  # the `LATER_NAMES` that users' rules have

    @functools.cached_property
    def world_names(self) -> Set[str]:
        """The names that mean the world's parameters in a grid or a scenario."""
        return DEFAULTS.keys() - self.borrowed

    @property
    def codes(self) -> list[RuleCode]:
        """All of the user's code."""
        return [*(each.code for each in self.methods if each.code), *self.metrics.values()]

    def own_metrics(self, replicates: range) -> list[OwnMetric]:
        return [
            OwnMetric(name, _restore(code.payload), replicates)
            for name, code in self.metrics.items()
        ]


def as_tuples(value: Any) -> Any:
    """A parameter as it was before JSON or YAML made lists of its tuples."""
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def label_of(value: Any) -> str:
    """A parameter's value as a trial file would write it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(label_of, value))}]"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
