"""Reads the table `changes`, in which each row says when, where and what."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from .._errors import quoted
from .._field.calendars import Cover, Dose, Harvest
from .._field.catalogue import EXTRA, FALLOW, UNNAMED_MANURE, Catalogue
from .._field.changes import ALL, Change, Factor
from .._field.management.scenarios import Scenarios, normal_name
from .._field.names import unknown
from .._field.not_modelled import COLUMNS_OF_CHANGES
from .._field.practice import Practice, dry_yield, says_none, straw_removed
from .._field.rows import CellReader, Cells, ManagementRow, rows_of
from .._field.yield_columns import SERIES, form_of, practice_columns
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.headings import spelling
from .._text.table import Table
from .fields import Fields

_WHEN_AND_WHERE = ("first_year", "last_year", "every_years", "only_with_crop", "area_share")
_ONLY_HERE = ("plant_carbon_factor", "amendment_factor", "extra_plant_c_t_ha", "remove_amendment")
_NEVER = 10_000
_LARGE_FACTOR, _MOST_FACTOR = 3, 10
_FACTOR_HINT = "It multiplies: 1.1 is 10 % more, and 0.5 is half."


def changes_form(catalogue: Catalogue) -> Form:
    """Every column matters here, so one that is not known is refused."""
    of_management = form_of(catalogue)
    columns = [*SERIES, *_WHEN_AND_WHERE, *practice_columns(catalogue), *_ONLY_HERE]
    aliases = {alias: column for alias, column in of_management.aliases.items() if column in columns}
    aliases |= {"from_year": "first_year", "start_year": "first_year", "to_year": "last_year", "end_year": "last_year"}
    matters = {"^(year|date)$": "could mean once, or from then on. Give first_year, and last_year or every_years."}
    return Form(["scenario"], columns, aliases, matters=matters, not_modelled=COLUMNS_OF_CHANGES, strict=True)


@frozen
class Changes:
    """The rows of the table."""

    by_field: dict[int | None, dict[str, list[Change]]]  # And by scenario. None has the rows for all fields.
    rows: dict[Change, ManagementRow]
    reader: CellReader

    def of(self, field: int, scenario: str) -> list[Change]:
        return [*self.by_field.get(None, {}).get(scenario, ()), *self.by_field.get(field, {}).get(scenario, ())]

    @property
    def scenarios(self) -> set[str]:
        return {name for of_field in self.by_field.values() for name in of_field}


def _years(cells: Cells, changes_from: int, adds: bool) -> range:
    first, last = cells.whole("first_year", 1, 9999), cells.whole("last_year", 1, 9999)
    every = cells.whole("every_years", 1, 1000)
    if first is not None and last is not None and last < first:
        cells.refuse("last_year", f"last_year is {last}, before first_year {first}. Put the earlier first.")
    if adds and first is not None and "last_year" not in cells and "every_years" not in cells:
        cells.refuse(
            "first_year",
            f"this could add it in {first} only, or in every year from then on. "
            f"Give last_year {first} for once, or every_years 1.",
        )
    if (every or 1) > 1 and "only_with_crop" in cells:
        cells.reader.log.warn(
            cells.reader.where(cells.row, "every_years"),
            "every_years counts all years from first_year, and not the years of only_with_crop. So the row acts only "
            "where the two meet. If it is meant for every year of that crop, leave every_years empty.",
        )
    return range(first or changes_from, (last or _NEVER) + 1, every or 1)


def _factor(cells: Cells, column: str) -> float | None:
    if "%" in cells.text(column):
        cells.refuse(column, f"{column} is {quoted(cells.text(column))}, which is no factor. {_FACTOR_HINT}")
        return math.nan
    value = cells.number(column, 0, _MOST_FACTOR, _FACTOR_HINT)
    if value is not None and value > _LARGE_FACTOR:
        cells.doubt(column, "large", f"{column} is read as {value:g} times as much, not as percent. {_FACTOR_HINT}")
    return value


def _refuse_list(cells: Cells, column: str) -> bool:
    """For a cell with a name that is not known: whether it seems to list several."""
    text = cells.text(column)
    if is_list := bool(re.search(r"[,;/+&]| and | or ", text)):
        cells.refuse(column, f"{quoted(text)} is not one name. Give each a row of its own.")
    return is_list


def _only_with_crop(cells: Cells, catalogue: Catalogue, labels: Collection[str]) -> str | None:
    """`labels` are the crops of the management, which may have any name where it gives their carbon."""
    text = cells.text("only_with_crop")
    name = catalogue.crop_named(text) or text
    if catalogue.is_cover(name):
        cells.refuse("only_with_crop", f"{name} is a cover crop. Name the main crop that it follows.")
    elif text and name not in (*catalogue.crops, FALLOW, *labels) and not _refuse_list(cells, "only_with_crop"):
        cells.refuse("only_with_crop", unknown("crop", text, catalogue.crops))
    return name or None


def _crop(cells: Cells, practice: Practice, only_with_crop: str | None) -> tuple[Harvest | None, float | None]:
    """The new crop, or else the new yield of the crop that is there."""
    catalogue = practice.catalogue
    name = catalogue.crop_named(cells.text("crop"))
    if catalogue.is_cover(name):
        cells.refuse("crop", f"{name} is a cover crop. Write it under cover_crop; for no main crop, write fallow here.")
        return None, None
    if name in catalogue.crops and dry_yield(cells) is None and "plant_top_c_t_ha" not in cells:
        cells.refuse(
            "crop",
            f"{name} has no yield. Give one to grow it in place of the usual crops. To change only the years "
            "that have it, write it under only_with_crop.",
        )
        return None, None
    if harvest := practice.harvest(cells):
        return harvest._replace(straw_removed=0.0), None
    dry = None if "crop" in cells else dry_yield(cells)
    if dry is not None and only_with_crop not in catalogue.crops:
        cells.refuse(
            "only_with_crop", "a yield needs a crop. Give crop to grow another, or only_with_crop for this one."
        )
    if dry is None and "dry_matter_pct" in cells and "crop" not in cells:
        cells.refuse("dry_matter_pct", "dry_matter_pct goes with yield_fresh_t_ha. Give that too.")
    return None, dry


def _covers(cells: Cells, practice: Practice) -> tuple[Cover, ...] | None:
    if "cover_crop" not in cells and "cover_dm_t_ha" not in cells:
        return None
    cover = practice.cover_beside(cells)
    return (cover,) if cover else ()


def _kind(cells: Cells, column: str, practice: Practice, known: Collection[str]) -> str:
    """The amendment that a cell names. `known` are those that the management has under names of its own."""
    text = cells.text(column)
    kind = ALL if spelling(text) == ALL else practice.amendment_named(text)
    if kind not in (ALL, UNNAMED_MANURE, *practice.catalogue.amendments, *known) and not _refuse_list(cells, column):
        hint = Names("amendment", [ALL, *practice.catalogue.amendments, *known]).hint(spelling(text))
        cells.refuse(column, f"unknown amendment {quoted(text)}. {hint}")
    return kind


def _amendments(cells: Cells, practice: Practice, known: Collection[str]) -> tuple[Factor | None, list[Dose]]:
    """The factor on an amendment, and what the row adds."""
    factor, text = None, cells.text("amendment")
    if text and says_none(text):
        cells.refuse("amendment", "to take an amendment away, write its kind, or all, under remove_amendment.")
    elif (value := _factor(cells, "amendment_factor")) is not None:
        if not text:
            cells.refuse("amendment", "amendment_factor needs an amendment. Name its kind, or write all.")
        elif "manure_fresh_t_ha" in cells or "manure_c_t_ha" in cells:
            cells.refuse("amendment_factor", "the row has both an amount to add and a factor. Give each its own row.")
            return None, []
        else:
            factor = Factor(_kind(cells, "amendment", practice, known), value)
        cells = cells.without("amendment")
    elif spelling(text) == ALL:
        cells.refuse("amendment", "all goes with amendment_factor. To add an amendment, name its kind.")
        return None, []
    elif text and "manure_fresh_t_ha" not in cells and "manure_c_t_ha" not in cells:
        remedy = "Give amendment_fresh_t_ha to add it, or amendment_factor to multiply what is usual."
        cells.refuse("amendment", f"{quoted(text)} has no amount. {remedy}")
        return None, []
    if "manure_c_pct" in cells and "manure_fresh_t_ha" not in cells:
        cells.refuse("manure_c_pct", "amendment_c_pct goes with amendment_fresh_t_ha. Give that too.")
    doses = practice.doses(cells)
    if (extra := cells.number("extra_plant_c_t_ha", -100, 100, "It is carbon, in t/ha.")) is not None:
        doses.append(Dose(EXTRA, extra))
    return factor, doses


@frozen
class OwnNames:
    """What the management calls by names that no catalogue has."""

    crops: Collection[str]
    amendments: Collection[str]


def _change(cells: Cells, is_own: bool, practice: Practice, own_names: OwnNames, changes_from: int) -> Change:
    only_with_crop = _only_with_crop(cells, practice.catalogue, own_names.crops)
    harvest, dry_matter = _crop(cells, practice, only_with_crop)
    factor, additions = _amendments(cells, practice, own_names.amendments)
    removes = not says_none(cells.text("remove_amendment"))
    area_share = cells.number("area_share", 0, 1, "It is a fraction, not percent.")
    other_cells = cells.texts.keys() - {*_WHEN_AND_WHERE, "remove_amendment"}
    if not (removes or other_cells):
        cells.refuse("", "the row does not say what changes. Give a crop, straw, a cover crop or an amendment.")
    return Change(
        line=cells.row.line,
        is_own=is_own,
        years=_years(cells, changes_from, adds=bool(additions)),
        only_with_crop=only_with_crop,
        area_share=1.0 if area_share is None else area_share,
        harvest=harvest,
        dry_matter=dry_matter,
        straw_removed=straw_removed(cells),
        covers=_covers(cells, practice),
        names_cover="cover_crop" in cells,
        plant_factor=_factor(cells, "plant_carbon_factor"),
        amendment_factor=factor,
        additions=tuple(additions),
        removal=_kind(cells, "remove_amendment", practice, own_names.amendments) if removes else None,
    )


def _field_of(cells: Cells, name: str, fields: Fields) -> int | None:
    if name not in fields.position and re.search("[,;]", name):
        raise cells.reader.where(cells.row, "field").error(
            f"{quoted(name)} is not one field. Give each a row of its own."
        )
    return fields.find(name, cells.reader.where(cells.row, "field")) if name else None


def read_changes(
    tables: Sequence[Table], fields: Fields, scenarios: Scenarios, practice: Practice, own_names: OwnNames
) -> Changes:
    """`tables` are the parts of the one table. Its new scenarios are added to `scenarios`."""
    assert fields.changes_from is not None
    reader = CellReader(tables[0].take(np.zeros(0, np.int64)), tables[0].log)
    columns = set(changes_form(practice.catalogue).names) - set(SERIES)
    changes = Changes(defaultdict(lambda: defaultdict(list)), {}, reader)
    for table in tables:
        names = zip(*(table.texts(column, required=False) for column in SERIES), strict=True)
        for (field, written), row in zip(names, rows_of(table, [None] * len(table), columns), strict=True):
            cells, faults, scenario = Cells(row, reader), reader.faults, normal_name(written)
            if not scenario:
                cells.refuse("scenario", "scenario is empty. Write its name on every row.")
            elif scenario == scenarios.usual:
                remedy = "Edit the management, or give this row another scenario."
                cells.refuse(
                    "scenario", f"{quoted(scenario)} is the usual scenario, which cannot change here. {remedy}"
                )
            elif scenario not in scenarios.names:
                scenarios.add(scenario, reader.where(row, "scenario"))
            change = _change(cells, bool(field), practice, own_names, fields.changes_from)
            with reader.log.catching():
                position = _field_of(cells, field, fields)
                if reader.faults == faults:
                    changes.by_field[position][scenario].append(change)
                    changes.rows[change] = row
    reader.finish()
    return changes
