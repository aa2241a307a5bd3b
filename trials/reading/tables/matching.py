"""Which column is which: by the user's word, or on firm evidence. Anything else is refused."""

import difflib
from collections.abc import Sequence

from trials.errors import suggestion
from trials.reading.tables.cells import is_amount, is_error, is_missing, year_span
from trials.reading.tables.choices import DIRECTIONS, NONE, Choice, option
from trials.reading.tables.columns import Column, Heading, spelling, words
from trials.reading.tables.grid import CellGrid, mend
from trials.reading.tables.record import listed

_SET_ASIDE = words(
    "previous prev old former earlier uncorrected unadjusted raw naive density d note notes"
)
_VERSIONS = words(
    "estimate estimated est best mean median medium mid central point reported recorded corrected "
    "revised adjusted raised total all sum number n"
)
_TOTAL = words("total all sum overall combined")
_MEASURES = words("effort area km km2 length distance size hours days cost")
_OF_FISHERIES = words("bycatch bycatches bycaught fishery fisheries fish fishing commercial")
_NOT_FISHERIES = words("hunt hunting harvest subsistence strike strikes")
_MOST_COMPARED = 40  # columns among which a total is looked for


class Matching:
    """`positions` has each column that was found. Several positions are parts that add up."""

    def __init__(self, grid: CellGrid, columns: Sequence[Column]) -> None:
        self.grid, self.columns = grid, columns
        self.positions: dict[Column, list[int]] = {}
        self.stated: set[str] = set()  # the columns that the user named
        self.ignored = {at for each in grid.chosen("ignore") for at in self._located(each)}
        self.free = [at for at in range(len(grid.headings)) if at not in self.ignored]
        self._follow_choices()
        for column in columns:
            if column.name not in self.stated:
                self._take(column, self._settle(column))
        self._check_required()

    def _take(self, column: Column, positions: list[int]) -> None:
        if positions:
            self.positions.setdefault(column, []).extend(positions)
            self.free = [at for at in self.free if at not in positions]

    def _located(self, choice: Choice, column: Column | None = None) -> list[int]:
        grid = self.grid
        parts = [choice.value] if grid.find(choice.value) else choice.value.split("+")
        found = [grid.find(part) for part in parts]
        if not all(found):
            if choice.binding:
                raise grid.refusal(f"there is no heading {choice.value!r}, for {choice}.")
            return []
        choice.used = True
        if column is None:
            return [at for each in found for at in each]
        for each in found:
            if len([at for at in each if at < grid.width]) > 1:
                raise grid.refusal(
                    f"several columns are headed {grid.headings[each[0]].text!r}. "
                    f"Give the number of one, with {mend(grid, column.name, each)}."
                )
        return [self._part_for(column, each) for each in found]

    def _part_for(self, column: Column, parts: list[int]) -> int:
        """One heading stands for both numbers of a cell such as 7,400 (0.35)."""
        named = [at for at in parts if column.name in self.grid.headings[at].words]
        return (named or [at for at in parts if at in self.free] or parts)[0]

    def _follow_choices(self) -> None:
        by_name = {key: column for column in reversed(self.columns) for key in column.keys}
        by_name |= {spelling(column.name): column for column in self.columns}
        for choice in self.grid.choices:
            if choice.name in DIRECTIONS:
                continue
            column = by_name.get(spelling(choice.name))
            if column is None:
                if choice.binding:
                    hint = suggestion(choice.name, [*(c.name for c in self.columns), *DIRECTIONS])
                    raise self.grid.refusal(f"{choice.name} is not one of its columns.{hint}")
            elif choice.value.lower() in NONE and not self.grid.find(choice.value):
                choice.used = True
                self.stated.add(column.name)
                self.ignored |= set(self._candidates(column))
            elif positions := self._located(choice, column):
                if taken := [at for at in positions if at not in self.free]:
                    text = self.grid.headings[taken[0]].text
                    raise self.grid.refusal(f"{text!r} is named twice in --column. Keep one.")
                self.stated.add(column.name)
                self._take(column, positions)
                if len(self.positions[column]) > 1 and not (
                    column.kind == "text" or column.wording.parts
                ):
                    raise self.grid.refusal(f"--column gives {column.name} several. Keep one.")
        self.free = [at for at in self.free if at not in self.ignored]

    def _candidates(self, column: Column) -> list[int]:
        headings = self.grid.headings
        found = [at for at in self.free if column.answers_to(headings[at])]
        found = found or [at for at in self.free if column.may_fall_back_on(headings[at])]
        filled = [at for at in found if not all(is_missing(c.text) for c in self.grid.sample(at))]
        if column.kind == "animals":  # a column headed population may hold names
            filled = [at for at in filled if self.grid.holds_numbers(at)] or filled
        return filled or found[:1]

    def _settle(self, column: Column) -> list[int]:
        found = self._candidates(column)
        if column.kind == "text":
            found = self._preferred(column, found)
        elif len(found) > 1:  # n is the number of sightings where a larger N stands beside it
            found = [at for at in found if not self._is_sample_size(at, found)]
            found = [at for at in found if not self.grid.headings[at].is_weight] or found
        rivals = self._rivals(column, found)
        if column.wording.parts and (parts := self._total_or_parts(column, found, rivals)):
            return parts
        missed = [
            at
            for at in rivals
            if column.kind == "value" or self.grid.headings[at].words & column.wording.telling
        ]
        if missed and not found:
            label = self.grid.label(missed[0])
            raise self.grid.refusal(
                f"the column {label!r} may give {column.name}. If so, add "
                f"{option(column.name, label)}; if not, {option('ignore', label)}."
            )
        if not found:
            return []
        self._check_no_sightings(column, found[0])
        first = [cell.text for cell in self.grid.sample(found[0])]
        others = [
            at
            for at in (*found[1:], *rivals)
            if [cell.text for cell in self.grid.sample(at)] != first
        ]
        if not others:
            return found[:1]
        if any(each.name == column.spare_beside for each in self.positions):
            return []
        raise self._contest(column, [found[0], *others])

    def _preferred(self, column: Column, found: list[int]) -> list[int]:
        """Beside `area`, a `region` is left for the caller to see whether it splits the rows."""
        ranks = [column.keys.get(self.grid.headings[at].key, len(column.keys)) for at in found]
        best = min(ranks, default=0) if column.ranked else 0
        return [at for at, rank in zip(found, ranks, strict=True) if rank == best] or found

    def _check_no_sightings(self, column: Column, at: int) -> None:
        """Beside a density, a small n is what was seen, even if no column has the abundance."""
        grid = self.grid
        if column.name != "estimate" or grid.headings[at].text != "n":
            return
        small = all((value or 0) < 1000 for value in grid.values(at))
        rivals = self._rivals(column, [at])
        if small and not rivals and any(each.key in ("d", "density") for each in grid.headings):
            raise grid.refusal(
                "beside a density, 'n' may be the number of sightings. If it is the abundance, "
                f"add {option(column.name, 'n')}."
            )

    def _is_sample_size(self, at: int, others: list[int]) -> bool:
        return self.grid.headings[at].text == "n" and any(
            self._is_larger(other, at) for other in others if other != at
        )

    def _is_larger(self, at: int, than: int) -> bool:
        """Whether it is at least as large in every row that has both, and larger in one."""
        both = zip(self.grid.values(at), self.grid.values(than), strict=True)
        pairs = [(a, b) for a, b in both if a is not None and b is not None]
        return all(a >= b for a, b in pairs) and any(a > b for a, b in pairs)

    def _unexplained(self, column: Column, found: list[int]) -> list[int]:
        """The columns of numbers that nothing shows to be something else."""
        unlike, headings = column.wording.unlike | _SET_ASIDE, self.grid.headings
        return [
            at
            for at in self.free
            if at not in found
            and headings[at].whole
            and not headings[at].words & unlike
            and not any(other.answers_to(headings[at]) for other in self.columns)
            and (self.grid.holds_numbers(at) or self._holds_rough_amounts(column, at))
        ]

    def _holds_rough_amounts(self, column: Column, at: int) -> bool:
        """A rival or a part that cannot be read, as 100-200 and #REF! cannot, still counts."""
        named = self.grid.headings[at].words & (column.wording.rival | column.wording.parts)
        texts = (cell.text for cell in self.grid.sample(at))
        return bool(named) and any(is_amount(text) or is_error(text) for text in texts)

    def _rivals(self, column: Column, found: list[int]) -> list[int]:
        wording, headings = column.wording, self.grid.headings
        if not wording.rival:
            return []
        doubtful = bool(found) and headings[found[0]].text == "n"
        rivals = [
            at
            for at in self._unexplained(column, found)
            for own in [headings[at].words]
            if (own & (wording.rival | wording.parts) and not headings[at].is_weight)
            or (
                found
                and (doubtful or (own & wording.faint and not own & _MEASURES))
                and self._is_larger(at, found[0])
            )
        ]
        return sorted(
            rivals, key=lambda at: not headings[at].words & (wording.rival | wording.faint)
        )

    def _total_or_parts(self, column: Column, found: list[int], rivals: list[int]) -> list[int]:
        """A column that is the sum of its rivals; or else columns that are surely parts."""
        headings, named = self.grid.headings, sorted((*found, *rivals))
        pool = sorted({*named, *self._unexplained(column, found)})
        lesser = [at for at in self.free if column.may_fall_back_on(headings[at])]
        for total in pool if len(pool) <= _MOST_COMPARED else ():
            for among in (named, pool, sorted({*named, *lesser})):
                parts = [at for at in among if at != total]
                if not self._adds_up(total, parts):
                    continue
                if total in found or (total in named and (among is named or not found)):
                    terms = " + ".join(headings[at].text for at in parts)
                    self.grid.reading.note(f"{headings[total].text!r} is the sum of {terms}.")
                    return [total]
                raise self._contest(column, [*found, total] if found else [total, *parts])
        whole = [at for at in found if headings[at].words & _TOTAL]
        if len(whole) == 1 and all(
            self._is_larger(whole[0], at)
            and headings[at].words & column.wording.parts
            and not (
                headings[whole[0]].words & _OF_FISHERIES and headings[at].words & _NOT_FISHERIES
            )
            for at in named
            if at not in whole
        ):
            return whole
        if len(pool) > 1 and all(self._is_part(column, at) for at in pool):
            return pool
        return []

    def _is_part(self, column: Column, at: int) -> bool:
        heading = self.grid.headings[at]
        above = Heading.of(heading.group)
        if heading.words & _TOTAL:
            return False
        if heading.group and column.answers_to(above):
            return not (heading.words - above.words) & _VERSIONS
        own = heading.words & column.wording.parts
        rest = heading.words - own - column.wording.core
        return bool(own) and not rest & (_VERSIONS | _MEASURES) and len(rest) <= 2

    def _adds_up(self, total: int, parts: list[int]) -> bool:
        rows = zip(*map(self.grid.values, (total, *parts)), strict=True)
        sums = [(whole, [each or 0 for each in rest]) for whole, *rest in rows if whole is not None]
        return (
            len(parts) > 1
            and any(sum(map(bool, rest)) > 1 for _, rest in sums)
            and all(abs(whole - sum(rest)) <= min(0.02 * whole, len(parts)) for whole, rest in sums)
        )

    def _contest(self, column: Column, positions: list[int]) -> Exception:
        grid = self.grid
        first, second = (grid.headings[at].text for at in positions[:2])
        added = option(column.name, "+".join(map(grid.label, positions)))
        return grid.refusal(
            f"the columns {first!r} and {second!r} could both be {column.name}. "
            f"Choose with {mend(grid, column.name, positions)}."
            + (f" To add them up, use {added}." if column.wording.parts else "")
        )

    def _check_required(self) -> None:
        present = {name for c in self.positions for name in (c.name, *c.instead_of)}
        missing = [c for c in self.columns if c.required and c.name not in present]
        if not missing:
            return
        for choice in self.grid.choices:
            if not choice.used and any(spelling(choice.name) in c.keys for c in missing):
                raise self.grid.refusal(f"there is no heading {choice.value!r}, for {choice}.")
        names = " and no column ".join(column.name for column in missing)
        options = " ".join(mend(self.grid, c.name, self._likeliest(c)[:1]) for c in missing)
        advice = f"If one has another heading, name it, as in {options}."
        if parts := [c for c in missing if c.wording.parts]:
            spare, headings = self._unexplained(parts[0], []), self.grid.headings
            terms = [self.grid.label(at) for at in spare if not headings[at].words & _VERSIONS]
            terms = terms if 1 < len(terms) <= 12 else ["A", "B"]
            advice += f" To add up columns, use {option(parts[0].name, '+'.join(terms))}."
        if any(c.name == "n_min" for c in self.columns):
            for at in [at for at in self.free if "count" in self.grid.headings[at].words][:1]:
                advice += f" For a census, add {mend(self.grid, 'n_min', [at])}."
        if sheets := self.grid.reading.sheets_left_out:
            advice += f" For another sheet ({listed(sheets)}), add #SHEET to the file's name."
        raise self.grid.refusal(f"there is no column {names}. {advice}")

    def _likeliest(self, column: Column) -> list[int]:
        """A heading to offer. None is offered that says that it is something else."""
        headings, wording = self.grid.headings, column.wording
        spare = {
            headings[at].key: at for at in self.free if not headings[at].words & wording.unlike
        }
        close = [
            key for each in column.keys for key in difflib.get_close_matches(each, spare, 1, 0.8)
        ]
        worded = [key for key, at in spare.items() if headings[at].words & wording.rival]
        if column.kind == "year":
            dated = (at for at in self.free if self.grid.sample(at))
            left = [at for at in dated if all(year_span(c.text) for c in self.grid.sample(at)[:5])]
        else:
            left = self._unexplained(column, []) if column.kind == "animals" else []
        return [spare[key] for key in (*close, *worded)] or left * (len(left) == 1)
