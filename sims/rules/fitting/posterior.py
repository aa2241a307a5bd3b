"""The posteriors of a batch of replicates, kept from one survey to the next."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sims.arrays import Floats, Ints
from sims.rules.base import LEAST_FITTED_CV, Observations, RuleError
from sims.rules.fitting import layout
from sims.rules.fitting.layout import Beliefs, Control, Evidence, Grid
from sims.rules.fitting.update import update_batch
from sims.vectors import WIDTH, aligned_zeros

_NO_REMOVAL = 1e-9
_VAGUE_SURVEY = 0.15  # a precision below which the posterior spans many orders of magnitude
_MANY_ROWS = 64  # from which a lens costs less than more rows
_MOST_MOVES = 8  # of a window for one limit, before it is given more rows
_MOST_NODES = 2**20  # for real data. Trials fit many replicates at once, and get a quarter of this
_LAST_TOLERANCE = 0.02  # on the finest grid
_quadrature = functools.cache(legendre.leggauss)
_singles = functools.partial(aligned_zeros, dtype=np.float32)


class Accuracy(NamedTuple):
    rows: int
    columns: int
    roughness: float = 6.0
    tolerance: float = 0.01


CONVERGED = Accuracy(128, 256, 2.0, 0.002)
_LENS = Accuracy(32, 48, 3.5)


class _Tier:
    """One grid, and the nodes of a batch's replicates. Those that never use it take no memory."""

    def __init__(self, replicates: int, accuracy: Accuracy, stern_nodes: int) -> None:
        rows, columns, roughness, tolerance = accuracy
        self.nodes = _singles(replicates, rows // WIDTH, 6, columns, WIDTH)
        self.progress = np.zeros(replicates, layout.PROGRESS)
        self.progress["high"] = 1
        segments, terms = _singles(2, *self.nodes.shape[1:])
        by_row = _singles(len(layout.ROW_FIELDS), rows)
        points, weights = _quadrature(rows)
        by_row[layout.POINT], by_row[layout.WEIGHT] = (points + 1) / 2, weights / 2
        spare = _singles(6, 6, columns, WIDTH)
        is_stern = rows * columns >= stern_nodes
        self.grid = Grid(columns, roughness, tolerance, is_stern, by_row, segments, spare, terms)


class Posterior:
    """Each replicate has a grid, whose window moves or whose nodes are doubled if need be.

    Where depletion is the estimate over K, the posterior can leap with a single survey. The grid
    then keeps all growth rates in view. A second one, the lens, closes in when it has to.
    """

    def __init__(self, beliefs: Beliefs, accuracy: Accuracy | None = None) -> None:
        self.beliefs, self.accuracy = beliefs, accuracy
        self.most_nodes = _MOST_NODES if accuracy else _MOST_NODES // 4
        self.stern_nodes = self.most_nodes // (8 if accuracy else 16)  # see `Grid.is_stern`
        self.tiers: dict[tuple[Accuracy, bool], _Tier] = {}  # by whether they are lenses, too
        self.members: dict[Accuracy, Ints] = {}
        self.lenses: dict[int, Accuracy] = {}
        self.made_up = np.ones(1, bool)

    def update(self, data: Observations, control: Control) -> Floats:
        """Take in what is new in `data`, and give each replicate's limit at slope 1."""
        removals, made_up = data.removals, self.made_up
        if made_up.any():  # once there have been removals, there always will have been
            removals, made_up = removals_or_one_animal(data)
        times = np.maximum(data.survey_years - (data.year - removals.shape[1]), 0).astype(np.int64)
        used = None if self.beliefs.modelled_depletion else times[-1]
        removals, self.made_up = np.array(removals[:, :used], np.float64, order="C"), made_up
        estimates = np.array(data.estimates, np.float64, order="C")
        variances = np.empty_like(estimates)
        variances[:] = np.log1p(np.maximum(data.cvs, LEAST_FITTED_CV) ** 2)
        latest = np.array(data.latest()[0], np.float64)
        self.data, self.limits = data, np.empty(len(estimates))
        self.given = Evidence(removals, times, estimates, variances), latest, self.beliefs, control
        for accuracy, members in list((self.members or self._begin(variances)).items()):
            verdicts = self._fit(accuracy, False, members)["verdict"][members]
            for row in members[verdicts != layout.SOUND].tolist():
                self._refine(accuracy, row)
        for tier in self.tiers.values():
            tier.progress["placed"][made_up] = False
        return self.limits

    def _begin(self, variances: Floats) -> dict[Accuracy, Ints]:
        """The first grids. The faster the growth, the more finely a row folds as the years pass."""
        everyone, growth_rate = np.arange(len(variances)), self.beliefs.max_growth_rate
        if growth_rate > 0.12:
            usual = Accuracy(64, 64, 3.0, 0.005)
        elif growth_rate > 0.072:
            usual = Accuracy(32, 48, 3.0, 0.005)
        else:  # a free survey bias blurs the posterior, so that half as many rows will often do
            usual = Accuracy(16 if self.beliefs.biased_surveys else 32, 32)
        wide = Accuracy(max(usual.rows, 32), 3 * usual.columns, 3.0, usual.tolerance)
        weight = self.beliefs.likelihood_weight  # a low one keeps even later surveys from telling
        vague = weight * min(16 * weight, 1) < _VAGUE_SURVEY * variances.min(axis=1)
        groups = {usual: everyone[~vague], wide: everyone[vague]}
        if self.accuracy:
            groups = {self.accuracy: everyone}
        self.members = {accuracy: members for accuracy, members in groups.items() if len(members)}
        return self.members

    def _tier(self, accuracy: Accuracy, is_lens: bool) -> _Tier:
        if (accuracy, is_lens) not in self.tiers:
            self.tiers[accuracy, is_lens] = _Tier(len(self.limits), accuracy, self.stern_nodes)
        return self.tiers[accuracy, is_lens]

    def _fit(self, accuracy: Accuracy, is_lens: bool, rows: Ints) -> np.ndarray:
        """`last` is the tier whose grid is left with the posterior of the last of these."""
        self.last = tier = self._tier(accuracy, is_lens)
        update_batch(rows, *self.given, tier.nodes, tier.progress, tier.grid, self.limits)
        return tier.progress

    def _refine(self, accuracy: Accuracy, row: int) -> None:
        left = self.members[accuracy][self.members[accuracy] != row]
        self.members[accuracy] = left
        own = self._tier(accuracy, False).progress[row]
        if self.beliefs.modelled_depletion:
            accuracy = self._settle(accuracy, False, row)
        else:
            while own["verdict"] != layout.SOUND:
                if own["verdict"] == layout.NEEDS_WINDOW and accuracy.rows >= _MANY_ROWS:
                    self._close_in(row, own["next_low"], own["next_high"])
                    break
                accuracy = self._finer(accuracy, own["verdict"], row)
                own = self._fit(accuracy, False, np.array([row]))[row]
        self.members[accuracy] = np.append(self.members.get(accuracy, left[:0]), row)
        self.members = {each: members for each, members in self.members.items() if len(members)}

    def _close_in(self, row: int, low: float, high: float) -> None:
        accuracy = self.lenses.get(row, self.accuracy or _LENS)
        own = self._tier(accuracy, True).progress[row]
        if not (own["placed"] and own["low"] < (low + high) / 2 < own["high"]):
            own["placed"], own["low"], own["high"] = False, low, high
        self._fit(accuracy, True, np.array([row]))
        self.lenses[row] = self._settle(accuracy, True, row)

    def _settle(self, accuracy: Accuracy, is_lens: bool, row: int) -> Accuracy:
        """Move a replicate's window, or else refine its grid, until its limit is sound."""
        own, attempts = self._tier(accuracy, is_lens).progress[row], 0
        while (verdict := own["verdict"]) != layout.SOUND:
            window, attempts = (own["next_low"], own["next_high"]), attempts + 1
            if verdict == layout.SURPRISED:
                window = (own["low"], own["high"]) if is_lens else (0.0, 1.0)
            if (
                verdict != layout.NEEDS_WINDOW
                or accuracy.rows == WIDTH
                or attempts % _MOST_MOVES == 0
            ):
                accuracy = self._finer(accuracy, verdict, row)
            own = self._tier(accuracy, is_lens).progress[row]
            own["placed"], (own["low"], own["high"]) = False, window
            self._fit(accuracy, is_lens, np.array([row]))
        return accuracy

    def _finer(self, accuracy: Accuracy, verdict: int, row: int) -> Accuracy:
        rows, columns, roughness, tolerance = accuracy
        if verdict == layout.SURPRISED:
            if rows * columns >= self.stern_nodes:
                return accuracy
            more_rows = 2 * rows if rows < _MANY_ROWS else rows
            return Accuracy(more_rows, 2 * columns, min(roughness, 3.5), tolerance)
        if rows * columns >= self.most_nodes:
            place = f"replicate {self.data.replicates[row]}, year {self.data.year}"
            raise RuleError(
                f"{place}: the rule's fit did not converge, so it gives no limit. The surveys may "
                "be too precise for its model. Check their CVs, or lower likelihood_weight."
            )
        if 2 * rows * columns >= self.most_nodes:
            tolerance = _LAST_TOLERANCE
        size = (rows, 2 * columns) if verdict == layout.NEEDS_COLUMNS else (2 * rows, columns)
        return Accuracy(*size, min(roughness, 3.5), tolerance)


def removals_or_one_animal(data: Observations) -> tuple[Floats, np.ndarray]:
    """The removals, with one animal in the last year for replicates that have none, and which."""
    known = data.removals if data.removals.size else np.zeros((len(data.estimates), 1))
    removals = np.array(known, np.float64, order="C")
    made_up = removals.max(axis=1) < _NO_REMOVAL
    removals[made_up, -1] = 1
    return removals, made_up
