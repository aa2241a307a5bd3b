"""From an assessment file to the scenarios that it asks for, every one checked."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sims.assessment.problem import MODEL_VERSION
from trials.assessments.data import TABLE_KEYS, Tables, read_data, stored_table
from trials.assessments.hoyle_maunder import pose_hoyle_maunder
from trials.assessments.indexed import index_folder, read_index_folder
from trials.assessments.problem import Posed
from trials.assessments.spec import OPTIONS, AssessmentFile, Options, Settings
from trials.assessments.winship import pose_winship
from trials.errors import InputError, suggestion
from trials.reading.document import (
    MAX_REPORTED,
    Document,
    DocumentSource,
    Mistake,
    explain,
    load_document,
    table_source,
)
from trials.reading.tables import Choices, Table
from trials.reading.tables.record import Read, add_reading
from trials.reading.yaml_reader import KeyPath
from trials.spec.trials import BASELINE

_POSE: dict[str, Callable[..., Posed]] = {
    "winship": pose_winship,
    "hoyle-maunder": pose_hoyle_maunder,
}
_MERGED = ("priors", "weights")  # a scenario's entries are added to the base's
_NOUNS = {"priors": "a parameter", "weights": "a data set", "profiles": "a quantity"}


@dataclass(frozen=True)
class FitScenario:
    name: str
    settings: Settings
    options: Options
    tables: Tables
    posed: Posed
    key: str  # a hash of all that decides its fit
    read: Read  # how its tables were read

    def to_json(self) -> dict[str, Any]:
        """All that is needed to fit it again, and to open its results."""
        options = self.options.model_dump(mode="json", exclude_unset=True, exclude=set(TABLE_KEYS))
        tables = {key: table.columns for key, table in self.tables.items()}
        stored = {"options": options, "tables": tables, "read": self.read}
        return {"name": self.name, "key": self.key, **stored}

    @property
    def data_key(self) -> str:
        """Equal for scenarios whose likelihoods can be compared."""
        tables = {key: table.columns for key, table in self.tables.items() if key != "removals"}
        return _digest([self.posed.problem.inputs.weights, tables])


def _digest(content: Any) -> str:
    """Saved keys depend on this very JSON, which is not that of the trials' digest."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def _scenario(
    name: str, settings: Settings, options: Options, tables: Tables, read: Read, key: str = ""
) -> FitScenario:
    posed = _POSE[settings.model](options, tables, settings.projection)
    left_out = set(TABLE_KEYS)
    if not getattr(options, "extra_index_variance", False):
        left_out.add("extra_index_variance")  # so that fits from before this option keep their keys
    decisive = [
        MODEL_VERSION,
        settings.model_dump(exclude={"name", "chains"}),
        options.model_dump(mode="json", exclude_unset=True, exclude=left_out),
        {name: table.columns for name, table in tables.items()},
    ]
    return FitScenario(name, settings, options, tables, posed, key or _digest(decisive), read)


def stored_scenarios(manifest: Mapping[str, Any]) -> list[FitScenario]:
    """The scenarios of a result folder."""
    settings = Settings.model_validate(manifest["settings"])
    return [
        _scenario(
            each["name"],
            settings,
            OPTIONS[settings.model].model_validate(each["options"]),
            {key: stored_table(key, columns) for key, columns in each["tables"].items()},
            each.get("read", {}),
            each["key"],
        )
        for each in manifest["scenarios"]
    ]


def how_read(scenarios: Sequence[FitScenario]) -> Read:
    read: Read = {}
    for scenario in scenarios:
        for name, record in scenario.read.items():
            add_reading(read, name, record)
    return read


def load_scenarios(
    source: DocumentSource, only: Sequence[str] = (), columns: Mapping[str, Any] | None = None
) -> list[FitScenario]:
    """From a file, a shipped name or a mapping with a file's keys. `only` picks some by name."""
    choices = Choices(columns)
    scenarios = _Loader(load_document(source), choices).scenarios()
    choices.check_used()
    names = [each.name for each in scenarios]
    for name in only:
        if name not in names:
            raise InputError(f"There is no scenario {name!r}.{suggestion(name, names)}")
    return [each for each in scenarios if each.name in only or not only]


class _Loader:
    def __init__(self, document: Document, choices: Choices) -> None:
        self.document, self.choices = document, choices
        self.file = document.validate(AssessmentFile)
        shared = self.file.model_dump(include=set(Settings.model_fields))
        title = self.file.name or Path(document.source).stem or "assessment"
        self.settings = Settings.model_validate(shared | {"name": title})
        self.read: dict[tuple[str, str], Table] = {}  # so that scenarios share their tables

    def scenarios(self) -> list[FitScenario]:
        """The base, under the name of any scenario that changes nothing; then the others."""
        changes = {name: each or {} for name, each in self.file.scenarios.items()}
        if all(changes.values()):
            if BASELINE in changes:
                raise self.document.error(
                    ("scenarios", BASELINE), "is the name of the base's own fit. Rename it."
                )
            changes = {BASELINE: {}} | changes
        unchanged = next(name for name, each in changes.items() if not each)
        base = self._build(unchanged, {})
        built = [
            self._build(name, each) if name != unchanged else base for name, each in changes.items()
        ]
        self._check_names(built, changes)
        return [*built, *self._sensitivity_runs(base, changes)]

    def _build(self, name: str, changes: dict[str, Any]) -> FitScenario:
        base, kind = self.file.base, OPTIONS[self.settings.model]
        given = base | changes
        for key in _MERGED:
            if isinstance(base.get(key), dict) and isinstance(changes.get(key), dict):
                given[key] = base[key] | changes[key]
            elif given.get(key) is None:
                given.pop(key, None)
        try:
            options = kind.model_validate(given)
            return _scenario(name, self.settings, options, *self._tables(given))
        except ValidationError as error:
            mistakes = explain(error, kind, given)[:MAX_REPORTED]
        except Mistake as mistake:
            mistakes = [mistake]
        errors = (self._error(name, changes, each.path, each.message) for each in mistakes)
        raise InputError("\n".join(map(str, errors)))

    def _tables(self, given: dict[str, Any]) -> tuple[Tables, Read]:
        sources = {k: table_source(k, given[k]) for k in TABLE_KEYS if given.get(k) is not None}
        folder = self.document.folder
        index = index_folder(sources["index"], folder) if "index" in sources else ""
        if index:
            del sources["index"]
        for key, source in sources.items():
            if (key, source) not in self.read:
                shared = source == sources.get("surveys")
                self.read[key, source] = read_data(key, source, folder, self.choices, shared)
        tables = {key: self.read[key, source] for key, source in sources.items()}
        read = {key: table.reading.to_json() for key, table in tables.items()}
        if index:
            tables["index"], read["index"] = read_index_folder(index, folder, tables)
        return tables, read

    def _error(self, name: str, changes: dict[str, Any], path: KeyPath, message: str) -> InputError:
        """Blame the scenario for what it set, and otherwise the base."""
        own = bool(path) and path[0] in changes
        if own and path[0] in _MERGED and len(path) > 1:
            own = path[1] in changes[str(path[0])]
        if changes and not own:
            message += f" This arises in scenario {name}."
        written = next(
            (key for key in self.document.data.get("scenarios") or () if str(key) == name), name
        )
        return self.document.error(
            (*(("scenarios", written) if own else ("base",)), *path), message
        )

    def _check_names(
        self, scenarios: list[FitScenario], changes: dict[str, dict[str, Any]]
    ) -> None:
        """A name in the base must serve some scenario, and one in a scenario must serve that."""
        for scenario in scenarios:
            own = changes[scenario.name]
            for key, noun in _NOUNS.items():
                for position, name in enumerate(getattr(scenario.options, key)):
                    users = [scenario] if name in (own.get(key) or ()) else scenarios
                    known = list(dict.fromkeys(n for each in users for n in _names(each, key)))
                    if name not in known:
                        path = (key, position if key == "profiles" else name)
                        message = f"is not {noun} of this model.{suggestion(name, known)}"
                        raise self._error(scenario.name, own, path, message)

    def _sensitivity_runs(
        self, base: FitScenario, taken: Mapping[str, Any]
    ) -> Iterator[FitScenario]:
        for data_set, weight in self.file.sensitivity.items():
            name = f"{data_set} x {weight:g}" if weight else f"without {data_set}"
            name = name if base.name == BASELINE else f"{base.name}, {name}"
            if data_set not in base.posed.observed:
                advice = suggestion(data_set, base.posed.observed)
                raise self.document.error(
                    ("sensitivity", data_set), f"is not a data set of the base.{advice}"
                )
            if name in taken:
                raise self.document.error(
                    ("scenarios", name), "is a sensitivity run's name. Rename it."
                )
            yield self._build(
                name, {"weights": {data_set: weight}, "method": "mode", "profiles": ()}
            )


def _names(scenario: FitScenario, key: str) -> list[str]:
    posed = scenario.posed
    if key == "weights":
        return list(posed.observed)
    parameters = [each.name for each in posed.problem.structure.parameters]
    single = [name for name in posed.derived if name not in ("abundance", "bycatch")]
    return [*parameters, *posed.priors, *(single if key == "profiles" else ())]
