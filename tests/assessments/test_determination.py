"""An assessment says when its data do not determine a headline quantity."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sims.assessment.problem import Quantity
from sweep.assessments import determination
from sweep.views.tables import ScenarioFit
from trials.assessments.loading import load_scenarios

SURVEYS = pd.DataFrame(
    {
        "year": range(2000, 2021, 5),
        "estimate": [12_000, 11_000, 9500, 9000, 8800],
        "cv": [0.2, 0.22, 0.2, 0.18, 0.2],
    }
)
REMOVALS = pd.DataFrame({"year": range(1995, 2021), "removals": range(400, 174, -9)})
WEAK = {"surveys": SURVEYS, "removals": REMOVALS, "density_dependent": True, "method": "mode"}
# 95% intervals: of a posterior that the data determine, and of its prior.
INTERVALS = {
    "female_capacity": ((5000, 9000), (12_500, 487_500)),
    "growth_rate": ((1.01, 1.04), (1.0, 1.12)),
    "carrying_capacity": ((12_000, 22_000), (30_000, 1_200_000)),
    "final_status": ((0.3, 0.7), (0.03, 1)),
    "abundance_change": ((-0.77, -0.07), (-0.2, 3.4)),
}


def fit_with(sampled, priors=None, **changes):
    """A fit whose draws, or else whose profiles, have these intervals."""
    (scenario,) = load_scenarios({"model": "winship", "base": WEAK | {"priors": priors}})
    quantities = [Quantity("parameter" if "female" in n else "derived", n) for n in INTERVALS]
    posterior, prior = np.array(list((INTERVALS | changes).values())).transpose(1, 2, 0)
    draws = [np.repeat(each, 20, axis=0) for each in (posterior, prior)]
    mode = np.vstack([posterior.mean(0), np.ptp(posterior, axis=0) / 3.92, posterior])
    notes = {"on_bound": [], "prior_errors": list(np.ptp(prior, axis=0) / 3.92)}
    chains = draws[0][None, : 40 * sampled]
    return ScenarioFit(scenario, quantities, mode, 0, True, chains, chains[..., 0], draws[1], notes)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(
    ("changes", "undetermined", "warned"),
    [
        ({}, [], False),
        ({"female_capacity": ((140_000, 491_000), (1, 2))}, [2, 3], True),
        ({"priors": {"female_capacity": [4990, 100_000]}}, [2, 3], True),
        ({"carrying_capacity": ((12_000, 70_000), (3e4, 1e6))}, [2, 3], True),
        ({"carrying_capacity": ((12_000, 22_000), (11_000, 23_000))}, [2, 3], True),
        ({"final_status": ((0.1, 0.9), (0, 1))}, [3], True),
        ({"abundance_change": ((-0.8, 2), (-1, 9))}, [4], True),
        ({"growth_rate": ((1.0, 1.09), (1.0, 1.1))}, [1], True),
        ({"growth_rate": ((1.03, 1.05), (1.03, 1.05))}, [1], False),  # a prior meant to decide it
        ({"growth_rate": ((1.04, 1.04), (1.04, 1.04))}, [], False),
    ],
)
def test_each_sign_of_an_undetermined_quantity_is_seen(sampled, changes, undetermined, warned):
    fit = fit_with(sampled, **changes)
    doubts = determination.doubts(fit)
    assert list(doubts) == undetermined
    assert bool(determination.warning(fit, doubts)) == warned


def test_a_report_of_release_1_is_withdrawn_once_its_fit_is_judged(tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "running" / "format-1" / "assessment", tmp_path / "fit"
    )
    for is_kept in (False, True):
        (folder / "report.html").touch()
        sweep.rerun(folder, in_process=True)
        assert (folder / "report.html").exists() == is_kept


@pytest.mark.slow
def test_five_surveys_do_not_determine_k_and_every_command_says_so(engine, cli, tmp_path):
    found = sweep.assess({"model": "winship", "base": WEAK}, tmp_path)
    (warning,) = found.warnings
    assert "carrying_capacity (K) or final_status in baseline" in warning
    capacity = found.summary.set_index("quantity").loc["carrying_capacity"]
    assert (capacity["converged"], capacity["determined"]) == (True, False)
    assert capacity["profile_low"] < 30_000 < 1_000_000 < capacity["profile_high"]
    assert np.isnan(capacity["se"])
    printed = cli("rerun", tmp_path)
    assert "do not determine" in printed.err
    assert capacity["why_no_se"] in " ".join(printed.out.split())
    assert "of carrying capacity" not in " ".join(printed.out.split())
    assert json.loads(cli("summary", tmp_path, "--format", "json").out)
    assert warning in Path(sweep.report(tmp_path)).read_text()
    as_in_release_1 = found.diagnostics.drop(columns="cautions")
    as_in_release_1.to_parquet(tmp_path / "diagnostics.parquet")
    assert "may not determine carrying_capacity" in sweep.load(tmp_path).warnings[0]
