"""Reads the table `changes`, in which each row says when, where and what."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import quoted
from .._field.calendars import Cover, Dose, Harvest
from .._field.catalogue import EXTRA, FALLOW, UNNAMED_MANURE, Catalogue
from .._field.changes import ALL, Change, Factor
from .._field.crop_cells import dry_yield, straw_removed
from .._field.management.scenarios import Scenarios, normal_name
from .._field.names import says_none, unknown
from .._field.not_modelled import COLUMNS_OF_CHANGES
from .._field.practice import Practice
from .._field.rows import CellReader, Cells, ManagementRow, rows_of
from .._field.yield_columns import SERIES, form_of, practice_columns
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.headings import spelling
from .._text.table import CellTable
from .fields import Fields

_WHEN_AND_WHERE = ("first_year", "last_year", "every_years", "only_with_crop", "area_share")
_NOT_IN_MANAGEMENT = ("plant_carbon_factor", "amendment_factor", "extra_plant_c_t_ha", "remove_amendment")
_OTHER_HEADINGS = {
    "from_year": "first_year",
    "start_year": "first_year",
    "to_year": "last_year",
    "end_year": "last_year",
}
_UNCLEAR_YEAR = "could mean once, or from then on. Give first_year, and last_year or every_years."
_NEVER = 10_000  # The last year of a change that has no end.
_LARGE_FACTOR = 3  # A larger one may be meant as percent.
_MOST_FACTOR = 10
_MOST_EXTRA_CARBON = 100  # t C/ha, to add or to take away.
_FACTOR_HINT = "It multiplies: 1.1 is 10 % more, and 0.5 is half."


def changes_form(catalogue: Catalogue) -> Form:
    """The columns that the table takes. Every column matters here, so one that is not known is refused."""
    columns = [*SERIES, *_WHEN_AND_WHERE, *practice_columns(catalogue), *_NOT_IN_MANAGEMENT]
    aliases_of_management = {alias: name for alias, name in form_of(catalogue).aliases.items() if name in columns}
    return Form(
        required=["scenario"],
        optional=columns,
        aliases=aliases_of_management | _OTHER_HEADINGS,
        matters={"^(year|date)$": _UNCLEAR_YEAR},
        not_modelled=COLUMNS_OF_CHANGES,
        strict=True,
    )


@frozen
class Changes:
    """The rows of the table that have no fault."""

    by_field: dict[int | None, dict[str, list[Change]]]  # By the field's position, or None for all; then by scenario.
    rows: dict[Change, ManagementRow]  # The row that each was read from, for messages.
    reader: CellReader

    def of(self, field: int, scenario: str) -> list[Change]:
        """A scenario's rows for the field at this position: those for all fields, and then its own."""
        for_all_fields = self.by_field.get(None, {}).get(scenario, ())
        for_this_field = self.by_field.get(field, {}).get(scenario, ())
        return [*for_all_fields, *for_this_field]

    def cells_of(self, change: Change) -> Cells:
        return Cells(self.rows[change], self.reader)

    @property
    def scenarios(self) -> set[str]:
        return {name for by_scenario in self.by_field.values() for name in by_scenario}


@frozen
class OwnNames:
    """The crops and amendments that the management names. A change may name these, even if no catalogue has them."""

    crops: Collection[str]
    amendments: Collection[str]


def _read_years(cells: Cells, changes_from: int, adds_something: bool) -> range:
    """The calendar years in which a row is due. By default they are all from `changes_from` on."""
    first = cells.whole("first_year", 1, 9999)
    last = cells.whole("last_year", 1, 9999)
    step = cells.whole("every_years", 1, 1000) or 1
    if first is not None and last is not None and last < first:
        cells.refuse("last_year", f"last_year is {last}, before first_year {first}. Put the earlier first.")
    says_how_often = "last_year" in cells or "every_years" in cells
    if adds_something and first is not None and not says_how_often:
        cells.refuse(
            "first_year",
            f"this could add it in {first} only, or in every year from then on. "
            f"Give last_year {first} for once, or every_years 1.",
        )
    if step > 1 and "only_with_crop" in cells:
        cells.reader.log.warn(
            cells.where("every_years"),
            "every_years counts all years from first_year, and not the years of only_with_crop. So the row acts only "
            "where the two meet. If it is meant for every year of that crop, leave every_years empty.",
        )
    return range(first or changes_from, (last or _NEVER) + 1, step)


def _read_factor(cells: Cells, column: str) -> float | None:
    """The number to multiply by. None if the cell is empty, and NaN if it is refused."""
    text = cells.text(column)
    if "%" in text:
        cells.refuse(column, f"{column} is {quoted(text)}, which is no factor. {_FACTOR_HINT}")
        return math.nan
    value = cells.number(column, 0, _MOST_FACTOR, _FACTOR_HINT)
    if value is not None and value > _LARGE_FACTOR:
        cells.doubt(column, "large", f"{column} is read as {value:g} times as much, not as percent. {_FACTOR_HINT}")
    return value


def _refuse_unknown_name(cells: Cells, column: str, message: str) -> None:
    """Refuses a cell whose name is not known: with the `message`, or else as a list if it seems to have several."""
    text = cells.text(column)
    is_list = re.search(r"[,;/+&]| and | or ", text)
    cells.refuse(column, f"{quoted(text)} is not one name. Give each a row of its own." if is_list else message)


class _CropChange(NamedTuple):
    """What a row does to the main crop. At most one of the two is given."""

    harvest: Harvest | None = None  # A new crop, whose straw is yet to be set.
    dry_matter: float | None = None  # A new yield for the crop that is there, in t/ha.


class _AmendmentChange(NamedTuple):
    """What a row does to the amendments, apart from removing one."""

    factor: Factor | None = None
    additions: tuple[Dose, ...] = ()  # With added straw, and extra plant carbon.


@frozen
class _ChangeReader:
    """Reads one row after another as a `Change`. Faults go to the log of the row's cells."""

    practice: Practice
    own_names: OwnNames
    changes_from: int  # The first year of a row that gives none.

    def _only_with_crop(self, cells: Cells) -> str | None:
        """The crop that the row is limited to, as the catalogue or the management names it. None for any crop."""
        catalogue = self.practice.catalogue
        text = cells.text("only_with_crop")
        name = catalogue.crop_named(text) or text
        is_known = name in catalogue.crops or name == FALLOW or name in self.own_names.crops
        if catalogue.is_cover(name):
            cells.refuse("only_with_crop", f"{name} is a cover crop. Name the main crop that it follows.")
        elif text and not is_known:
            _refuse_unknown_name(cells, "only_with_crop", unknown("crop", text, catalogue.crops))
        return name or None

    def _crop_change(self, cells: Cells, only_with_crop: str | None) -> _CropChange:
        """The row's new crop, or else its new yield for the crop `only_with_crop`."""
        catalogue = self.practice.catalogue
        name = catalogue.crop_named(cells.text("crop"))
        if catalogue.is_cover(name):
            remedy = "Write it under cover_crop; for no main crop, write fallow here."
            cells.refuse("crop", f"{name} is a cover crop. {remedy}")
            return _CropChange()
        if name in catalogue.crops and dry_yield(cells) is None and "plant_top_c_t_ha" not in cells:
            cells.refuse(
                "crop",
                f"{name} has no yield. Give one to grow it in place of the usual crops. To change only the years "
                "that have it, write it under only_with_crop.",
            )
            return _CropChange()
        if harvest := self.practice.harvest(cells):
            return _CropChange(harvest=harvest._replace(straw_removed=0.0))
        if "crop" in cells:  # Its name has been refused.
            return _CropChange()

        dry_matter = dry_yield(cells)
        if dry_matter is not None and only_with_crop not in catalogue.crops:
            remedy = "Give crop to grow another, or only_with_crop for this one."
            cells.refuse("only_with_crop", f"a yield needs a crop. {remedy}")
        if dry_matter is None and "dry_matter_pct" in cells:
            cells.refuse("dry_matter_pct", "dry_matter_pct goes with yield_fresh_t_ha. Give that too.")
        return _CropChange(dry_matter=dry_matter)

    def _covers(self, cells: Cells) -> tuple[Cover, ...] | None:
        """The cover crop that the row sets. The tuple is empty for "no", and None means that the row does not say."""
        if "cover_crop" not in cells and "cover_dm_t_ha" not in cells:
            return None
        cover = self.practice.cover_beside(cells)
        return (cover,) if cover else ()

    def _amendment_kind(self, cells: Cells, column: str) -> str:
        """The amendment that a cell names, or `ALL`. One that neither we nor the management have is refused."""
        text = cells.text(column)
        if spelling(text) == ALL:
            return ALL
        kind = self.practice.dose_reader.kind_named(text)
        choices = [ALL, *self.practice.catalogue.amendments, *self.own_names.amendments]
        if kind != UNNAMED_MANURE and kind not in choices:
            hint = Names("amendment", choices).hint(spelling(text))
            _refuse_unknown_name(cells, column, f"unknown amendment {quoted(text)}. {hint}")
        return kind

    def _additions(self, cells: Cells) -> tuple[Dose, ...]:
        """The amendments, the straw and the extra plant carbon that the row adds."""
        if "manure_c_pct" in cells and "manure_fresh_t_ha" not in cells:
            cells.refuse("manure_c_pct", "amendment_c_pct goes with amendment_fresh_t_ha. Give that too.")
        doses = self.practice.dose_reader.doses(cells)
        extra = cells.number("extra_plant_c_t_ha", -_MOST_EXTRA_CARBON, _MOST_EXTRA_CARBON, "It is carbon, in t/ha.")
        if extra is not None:
            doses.append(Dose(EXTRA, extra))
        return tuple(doses)

    def _amendment_change(self, cells: Cells) -> _AmendmentChange:
        """What the row multiplies and adds. The name under `amendment` goes with a factor or else with an amount."""
        text = cells.text("amendment")
        has_amount = "manure_fresh_t_ha" in cells or "manure_c_t_ha" in cells
        if text and says_none(text):
            cells.refuse("amendment", "to take an amendment away, write its kind, or all, under remove_amendment.")
            return _AmendmentChange(additions=self._additions(cells))

        multiplier = _read_factor(cells, "amendment_factor")
        if multiplier is None:
            if spelling(text) == ALL:
                cells.refuse("amendment", "all goes with amendment_factor. To add an amendment, name its kind.")
                return _AmendmentChange()
            if text and not has_amount:
                remedy = "Give amendment_fresh_t_ha to add it, or amendment_factor to multiply what is usual."
                cells.refuse("amendment", f"{quoted(text)} has no amount. {remedy}")
                return _AmendmentChange()
            return _AmendmentChange(additions=self._additions(cells))

        factor = None
        if not text:
            cells.refuse("amendment", "amendment_factor needs an amendment. Name its kind, or write all.")
        elif has_amount:
            cells.refuse("amendment_factor", "the row has both an amount to add and a factor. Give each its own row.")
            return _AmendmentChange()
        else:
            factor = Factor(self._amendment_kind(cells, "amendment"), multiplier)
        return _AmendmentChange(factor, self._additions(cells.without("amendment")))

    def change(self, cells: Cells, names_field: bool) -> Change:
        """The row as a change. After a fault, which is reported, the result must not be used."""
        only_with_crop = self._only_with_crop(cells)
        crop = self._crop_change(cells, only_with_crop)
        amendments = self._amendment_change(cells)
        removes = not says_none(cells.text("remove_amendment"))
        area_share = cells.number("area_share", 0, 1, "It is a fraction, not percent.")
        other_columns = cells.texts.keys() - {*_WHEN_AND_WHERE, "remove_amendment"}
        if not (removes or other_columns):
            cells.refuse("", "the row does not say what changes. Give a crop, straw, a cover crop or an amendment.")
        return Change(
            line=cells.row.line,
            is_own=names_field,
            years=_read_years(cells, self.changes_from, adds_something=bool(amendments.additions)),
            only_with_crop=only_with_crop,
            area_share=1.0 if area_share is None else area_share,
            harvest=crop.harvest,
            dry_matter=crop.dry_matter,
            straw_removed=straw_removed(cells),
            covers=self._covers(cells),
            names_cover="cover_crop" in cells,
            plant_factor=_read_factor(cells, "plant_carbon_factor"),
            amendment_factor=amendments.factor,
            additions=amendments.additions,
            removal=self._amendment_kind(cells, "remove_amendment") if removes else None,
        )


def _position_of_field(name: str, cells: Cells, fields: Fields) -> int | None:
    """The position of the field that a row names, or None if it names none. Raises if there is no such field."""
    if not name:
        return None
    where = cells.where("field")
    if name not in fields.position and re.search("[,;]", name):
        raise where.error(f"{quoted(name)} is not one field. Give each a row of its own.")
    return fields.find(name, where)


def _take_scenario(name: str, cells: Cells, scenarios: Scenarios) -> None:
    """Adds a row's scenario to the study's if it is new. An empty name is refused, and so is the usual scenario."""
    if not name:
        cells.refuse("scenario", "scenario is empty. Write its name on every row.")
    elif name == scenarios.usual:
        remedy = "Edit the management, or give this row another scenario."
        cells.refuse("scenario", f"{quoted(name)} is the usual scenario, which cannot change here. {remedy}")
    elif name not in scenarios.names:
        scenarios.add(name, cells.where("scenario"))


def read_changes(
    tables: Sequence[CellTable], fields: Fields, scenarios: Scenarios, practice: Practice, own_names: OwnNames
) -> Changes:
    """Reads the table, whose parts are the `tables`, and adds its new scenarios to `scenarios`."""
    assert fields.changes_from is not None
    change_reader = _ChangeReader(practice, own_names, fields.changes_from)
    without_rows = tables[0].take(np.zeros(0, np.int64))
    reader = CellReader(without_rows, tables[0].log)
    columns = set(changes_form(practice.catalogue).names) - set(SERIES)
    changes = Changes(by_field=defaultdict(lambda: defaultdict(list)), rows={}, reader=reader)
    for table in tables:
        field_names = table.texts("field", required=False)
        scenario_names = map(normal_name, table.texts("scenario", required=False))
        rows = rows_of(table, years=[None] * len(table), columns=columns)
        for field_name, scenario, row in zip(field_names, scenario_names, rows, strict=True):
            cells = Cells(row, reader)
            earlier_faults = reader.faults
            _take_scenario(scenario, cells, scenarios)
            change = change_reader.change(cells, names_field=bool(field_name))
            with reader.log.catching():
                position = _position_of_field(field_name, cells, fields)
                if reader.faults == earlier_faults:
                    changes.by_field[position][scenario].append(change)
                    changes.rows[change] = row
    reader.finish()
    return changes
