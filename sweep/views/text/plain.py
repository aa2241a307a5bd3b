"""Parameters, rules and objectives in the words of a reader who is not a modeller."""

import re
from collections.abc import Mapping
from typing import Any

from sweep.views.design import Design
from sweep.views.wording import animals, listed, value_text
from trials.spec.procedures import RULES

# What each parameter is called, and a clause that gives its value. A % marks a share.
_WORDS = {
    "species": ("species", "the life history is that of the {}"),
    "years": ("length of the simulation", "the simulation runs for {} years"),
    "carrying_capacity": ("carrying capacity", "carrying capacity is {} animals"),
    "max_growth_rate": ("growth rate", "the population can grow by at most {%} a year"),
    "density_shape": ("shape of density dependence", ""),
    "mnpl": ("most productive level", "growth peaks at {%} of carrying capacity"),
    "initial_status": ("starting status", "the population starts at {%} of carrying capacity"),
    "initial_abundance": ("starting number of animals", "there are {} animals at the start"),
    "history_years": ("length of past bycatch", "{} years of past bycatch are known"),
    "history_bias": ("under-reporting of past bycatch", "past bycatch was {} times the record"),
    "survey_interval": ("time between surveys", "surveys come every {} years"),
    "survey_cv": ("survey uncertainty", "surveys have a stated error (CV) of {%}"),
    "survey_cv_bias": ("hidden survey error", "surveys' true error is {} times what they report"),
    "survey_bias": ("bias of surveys", "surveys count {} times the true number"),
    "survey_exponent": ("power with which surveys follow abundance", ""),
    "data_lag": ("delay in survey results", "survey results arrive {} years late"),
    "bycatch_bias": ("bycatch beyond the limit", "real bycatch is {} times the limit"),
    "bycatch_cv": ("variation in bycatch", "bycatch varies by {%} from year to year"),
    "unmanaged_removals": ("unmanaged deaths", "{} more animals a year die outside any limit"),
    "female_vulnerability": ("risk to females", "females are caught at {} times the males' rate"),
    "catastrophe_probability": (
        "chance of a catastrophe",
        "each year has a {%} chance of disaster",
    ),
    "catastrophe_mortality": ("toll of a catastrophe", "a disaster kills {%} of the animals"),
    "birth_cv": ("variation in births", "births vary by {%} from year to year"),
    "birth_autocorrelation": ("likeness of successive years' births", ""),
    "capacity_change": ("change in carrying capacity", "carrying capacity changes by {+%}"),
    "survival_change": ("change in natural mortality", "natural mortality changes by {+%}"),
    "dispersal": ("dispersal", "{%} of the animals move each year"),
    "survey_mixing": ("mixing during surveys", "the subpopulations mix during surveys"),
    "bycatch_mixing": ("mixing during fishing", "the subpopulations mix during fishing"),
    "reported_removals": ("bycatch that is reported", "the rule is told of past bycatch as {}"),
    "survival": ("survival", "survival has values of its own"),
    "vulnerability": ("vulnerability by age", "the risk of bycatch depends on age"),
    "number": ("number caught", "{} animals a year"),
    "max_productivity": ("greatest productivity", "the rule's productivity is at most {%}"),
    "likelihood_weight": ("weight of the surveys", "the rule gives the surveys a weight of {}"),
    "rate": ("share of the estimate", "{%} of the latest estimate"),
}
_SWITCHES = {  # when off, and when on
    "two_sexes": ("the sexes are not told apart", "males and females are counted separately"),
    "calf_abandonment": ("calves outlive bycaught mothers", "a bycaught mother's calf dies too"),
    "start_uncertainty": ("the latest survey is exact", "the latest survey's error is allowed for"),
}
_ADVICE = re.compile(r"`sweep |(?<!\w)--\w|[a-z]_[a-z]|^(Narrow|Use|Check|To \w+ them)\b")
_REWORDED = {  # the parts of warnings that speak of folders or of the trial file
    r"^.*?: \S+ of its cells": "Some results",
    r"^.*?: \S+ is damaged, so its cells.*": "Some saved results are damaged.",
    r" \(In .*\)$": " This holds in some of the cases tried.",
    r"^The fit of .* has not converged": "The assessment's fit has not converged",
    r"^(\w+) is never drawn, because .*": r"The doubt that was given for the \1 is not used.",
    r"^(\w+) is drawn for each replicate, .*": r"The \1 is drawn from a range, and not fixed.",
    r"^(\w+) is varied only as .*": r"The \1 is varied only within the authors' own rule.",
    r"^.*?: (?=The data do not determine|In the index: )": "",
    r", history_bias,": "",
    r"\breplicates\b": "simulations",
}
_RULES = {
    "none": "no bycatch",
    "fixed-number": "a fixed number",
    "fixed-rate": "a fixed share",
    "pbr": "Potential Biological Removal",
    "cla": "Catch Limit Algorithm",
    "iwc-cla": "IWC Catch Limit Algorithm",
    "rla": "Removals Limit Algorithm",
}


def noun(name: str) -> str:
    return _WORDS[name][0] if name in _WORDS else name.replace("_", " ")


def amount(name: str, value: Any) -> str:
    """A parameter's value, as a percentage if it is a share."""
    clause = _WORDS.get(name, ("", ""))[1]
    if isinstance(value, list | tuple):
        return listed(dict.fromkeys(amount(name, each) for each in value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value_text(value).replace("-", " " if name == "species" else "-")
    if "%}" in clause:
        return share(value, "+" * ("{+%}" in clause))
    return animals(value) if abs(value) >= 100 else value_text(float(value), 4)


def share(value: float, sign: str = "") -> str:
    return f"{float(f'{100 * value:.4g}'):{sign}g}%"


def clause(name: str, value: Any) -> str:
    """Such as "surveys come every 6 years"."""
    if name in _SWITCHES and value is not None:
        return _SWITCHES[name][bool(value)]
    if value is None:
        return f"the {noun(name)} is left unset"
    words = _WORDS.get(name, ("", ""))[1] or f"the {noun(name)} is {{}}"
    words = re.sub(r"\{[+%]*\}", lambda _: amount(name, value), words)
    return singular(words).replace("every 1 year", "every year")


def singular(words: str) -> str:
    """With "1 animal" for "1 animals", and so for years."""
    return re.sub(r"(?<![\w.,])1 (year|animal)s\b", r"1 \1", words)


def clauses(values: Mapping[str, Any]) -> str:
    words = listed([clause(name, value) for name, value in values.items()])
    return words.replace(" years and surveys have a stated", " years with a stated")


def rule_in_words(rule: str, settings: Mapping[str, Any], tuned: str = "") -> str:
    """Such as "Potential Biological Removal, recovery factor 0.5". `tuned` names a setting."""
    if rule.startswith("fixed-") and (own := settings.keys() & {"number", "rate"}):
        return clauses({name: settings[name] for name in own}) + " (tuned)" * bool(tuned)
    words = [
        f"{noun(name)} {amount(name, value)}" + " (tuned)" * (name == tuned)
        for name, value in settings.items()
    ]
    title = _RULES.get(rule, rule if rule in RULES else "a rule of the authors' own")
    return ", ".join([title, *words])


def without_jargon(text: str) -> str:
    """A warning, less its folder and its advice, and with parameters called by their nouns."""
    for pattern, words in _REWORDED.items():
        text = re.sub(pattern, words, text)
    first, *others = re.split(r"(?<=[.?])\s+", text)
    kept = [first, *(each for each in others if not _ADVICE.search(each))]
    words = " ".join(kept).replace("`", "")
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b", lambda name: noun(name[0]), words)


def year_in_words(year: int | None, first_year: int | None) -> str:
    if year is None:
        return "the last year"
    return f"year {year:,}" if first_year is None else str(first_year + year)


def objective_in_words(
    objective: Mapping[str, Any], years: int | None = None, first_year: int | None = None
) -> str:
    """`years` is the length of the trials, if they all have the same one."""
    if objective.get("abundance") is not None:
        level = f"numbers {objective['abundance']:,.10g} animals or more"
    elif objective.get("share_of_start") == 1:
        level = "is at least as large"
    elif objective.get("share_of_start") is not None:
        level = f"is at {share(objective['share_of_start'])} of its starting size or more"
    elif objective["status"] == "mnpl":
        level = "is at or above its most productive level (MNPL)"
    else:
        level = f"is at {share(objective['status'])} of carrying capacity or more"
    chance = share(objective["probability"])
    article = "an" if re.match(r"8|1[18]\b", chance) else "a"
    when = "in every year up to" if objective.get("throughout") else "in"
    year = year_in_words(objective.get("year") or years, first_year)
    than = " as at the start" * (objective.get("share_of_start") == 1)
    return f"{article} {chance} chance that the population {level} {when} {year}{than}"


def objective_of(design: Design) -> str:
    return objective_in_words(design.objective.model_dump(), design.years, design.first_year)


def assumptions_in_words(
    assumptions: Mapping[str, Any] | None, most: int = 12
) -> dict[str, list[str]]:
    """Sentences by heading. A start after the first gives only what differs from it."""
    if not assumptions:
        return {}
    sections: dict[str, list[str]] = {}
    for start in assumptions["starts"][:most]:
        said = next(iter(sections.values()), [])
        sentences = [fact["sentence"] for fact in start["facts"] if fact["sentence"] not in said]
        sections["The start" + f" ({start['label']})" * bool(start["label"])] = sentences
    if assumptions["more_starts"] or len(assumptions["starts"]) > most:
        sections["Other starts"] = ["The grid or the scenarios start in other ways too."]
    sections["Drawn for each replicate"] = [each["sentence"] for each in assumptions["uncertain"]]
    return {heading: sentences for heading, sentences in sections.items() if sentences}
