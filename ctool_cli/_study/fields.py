"""The table `fields`: each field's soil as it was sampled, and the years of its run."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where, counted, quoted
from .._field.soil.first_samples import ESTIMATE_NOTES, Soils, read_soils
from .._field.soil.headings import FIELDS_FORM, match_soil_columns
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.places import RowPlaces
from .._text.table import CellTable
from .groups import Groups, Label, groups_of, labels_of, look_alikes, with_group_columns
from .options import USUAL_YEARS, StudyOptions
from .sources import StudySources

_MOST_YEARS = 500  # The length of the longest run.
_LATEST_SAMPLE = 9000
_STAND_IN_YEAR = 2000  # The least year that is taken in place of one that was refused.
_MOST_NAMED = 3  # A message counts more fields than these, and does not name them all.


@frozen
class Fields:
    """A study's fields, in the order of their table. Each list and array has an item for each field."""

    names: list[str]
    stations: list[str]  # The name of each field's weather station, or "" if it names none.
    first: Indices  # The first calendar year of each field's run, which is the year of its sample.
    last: Indices  # The last calendar year of its run.
    values: dict[str, Array]  # The numbers of the soil and the site, by column. NaN where none is given.
    estimated: dict[str, Mask]  # Where the carbon, the clay or the density was not measured, by its column.
    lines: RowPlaces
    groups: Groups
    changes_from: int | None  # The year in which changes begin, unless they say otherwise. None if there are none.

    @cached_property
    def year_counts(self) -> Indices:
        """[field]: how many years its run has."""
        return self.last + 1 - self.first

    @cached_property
    def counted_from(self) -> Indices:
        """[field]: the year from which horizons and yearly rates count."""
        return self.first if self.changes_from is None else np.maximum(self.first, self.changes_from)

    @cached_property
    def count_from_one_year(self) -> bool:
        """Whether `counted_from` is the same year for all fields."""
        return bool(np.ptp(self.counted_from) == 0)

    @cached_property
    def counted_years(self) -> Indices:
        """[field]: how many years an effect has to build up, from `counted_from` to the end of the run."""
        return self.last + 1 - self.counted_from

    @property
    def shared_years(self) -> range:
        """The years in which all fields run."""
        return range(int(self.first.max()), int(self.last.min()) + 1)

    @cached_property
    def has_areas(self) -> bool:
        """Whether the table gives the fields' areas. If it does not, all fields count equally."""
        return bool(np.nansum(self.values["area_ha"]) > 0)

    def in_hectares(self, weighted: Array) -> Array:
        """Returns sums over the fields' hectares as they are, or as NaN if the fields have no areas to weight by."""
        return weighted if self.has_areas else np.full_like(weighted, np.nan)

    @cached_property
    def stock_of_one_percent(self) -> Array:
        """[field]: the t C/ha that 1 % of carbon makes in the sampled layer. NaN without a density."""
        fine_earth = 1 - np.nan_to_num(self.values["stones_pct"]) / 100
        return np.asarray(self.values["bulk_density_g_cm3"] * self.values["depth_cm"] * fine_earth)

    @cached_property
    def layer_cm(self) -> Array:
        """[field]: the depth that the models run. Ploughing mixes inputs into all of it, however deep the sample is."""
        return np.maximum(self.values["depth_cm"], self.values["plough_depth_cm"])

    @cached_property
    def sampled_share(self) -> Array:
        """[field]: the part of `layer_cm` that was sampled, from 0 to 1."""
        return self.values["depth_cm"] / self.layer_cm

    @cached_property
    def position(self) -> dict[str, int]:
        """Each field's position, by its name."""
        return {name: position for position, name in enumerate(self.names)}

    def positions_of(self, names: Collection[str]) -> dict[str, int]:
        """The position of each of these names that is a field's."""
        return {name: self.position[name] for name in names if name in self.position}

    def why_unknown(self, name: str) -> str:
        """The cause and the remedy for a name that is no field's."""
        return f"{quoted(name)} is not in the table of fields. {Names('field', self.names).hint(name)}"

    def find(self, name: str, where: Where) -> int:
        """The position of the field that another table names at `where`. Raises if there is no such field."""
        if name not in self.position:
            raise where.error(self.why_unknown(name))
        return self.position[name]

    def name_of(self, position: int) -> str:
        return self.names[position]

    def where_is(self, position: int) -> Where:
        return self.lines.at(position)

    def lines_of(self, positions: range) -> RowPlaces:
        """The rows of some fields in their table, for messages."""
        return self.lines.take(np.array(positions))

    def years_of(self, position: int) -> range:
        """The years of one field's run."""
        return range(int(self.first[position]), int(self.last[position]) + 1)

    def in_words(self, is_chosen: Mask) -> str:
        """Names one or more fields for a message: "every field", "'a', 'b'" or "12 fields, such as 'a'"."""
        if is_chosen.all() and len(is_chosen) > 1:
            return "every field"
        chosen = np.flatnonzero(is_chosen)
        if len(chosen) <= _MOST_NAMED:
            return ", ".join(quoted(self.names[position]) for position in chosen)
        return f"{counted(len(chosen), 'field')}, such as {quoted(self.names[chosen[0]])}"


def _changes_from(first: Indices, options: StudyOptions, has_changes: bool, log: MessageLog) -> int | None:
    """The year in which changes begin, or None if there are none. `first` [field] has the years of the samples.

    By default it is the latest of those, so that no field is changed in a year that has already passed.
    """
    wanted = options.changes_from
    where = options.where("changes_from")
    if not has_changes:
        if wanted is not None:
            log.warn(where, "changes_from has no effect, because the table changes has no rows.")
        return None
    if wanted is None:
        return int(first.max())
    longest_wait = _MOST_YEARS - USUAL_YEARS - 1
    if first.min() <= wanted <= first.min() + longest_wait:
        return wanted
    log.error(
        where,
        f"changes_from is {wanted}, and the earliest stock is of {first.min()}. "
        f"Give a year that is 0 to {longest_wait} years after that.",
    )
    return int(first.max())


def _last_years(first: Indices, changes_from: int | None, options: StudyOptions, log: MessageLog) -> Indices:
    """[field]: the last year of its run, which begins in `first`. With `until` or changes, it is one year for all."""
    until = options.until
    where = options.where("until")
    if until is None and changes_from is not None:
        until = changes_from + USUAL_YEARS - 1
    last = first + USUAL_YEARS - 1 if until is None else np.full(len(first), until)
    if (last < first).any() or (last - first >= _MOST_YEARS).any():
        log.error(
            where,
            f"until is {until}, and the stocks are of {first.min()} to {first.max()}. "
            f"Give a calendar year from {first.max()} to {first.min() + _MOST_YEARS - 1}.",
        )
        return first
    if changes_from is not None and last[0] < changes_from:
        log.error(where, f"until is {until}, before changes_from {changes_from}. Give a later year.")
    return last


def _refuse_repeated_names(names: list[str], lines: RowPlaces, log: MessageLog) -> None:
    """Reports each row that names the same field as an earlier one."""
    first_row: dict[str, int] = {}
    for row, name in enumerate(names):
        first_row.setdefault(name, row)
    is_repeated = np.array([name != "" and first_row[name] != row for row, name in enumerate(names)])
    lines.refuse(
        is_repeated, log, lambda row: f"the field {quoted(names[row])} is there twice. Later stocks go in 'observed'."
    )


def _refuse_areas_in_part(area_ha: Array, lines: RowPlaces, part: CellTable) -> None:
    """Reports the fields without an area, if others have one. `part` is any part of the table, for its header."""
    lacks_area = np.isnan(area_ha)
    is_given_in_part = lacks_area.any() and not lacks_area.all()
    if is_given_in_part and not part.log.errors:  # After a fault, NaN may stand for a cell that is reported.
        cells = lines.in_column(part.columns["area_ha"].position)
        cells.refuse(lacks_area, part.log, lambda _: "area_ha is empty. Give it for every field, or none.")


def _note_estimates(fields: Fields, log: MessageLog) -> None:
    """Says which fields have a carbon, clay or density that was estimated from something else."""
    for column, template in ESTIMATE_NOTES.items():
        if fields.estimated[column].any():
            log.note(fields.lines.origin, template.format(fields.in_words(fields.estimated[column])))


def _note_deeper_ploughing(fields: Fields, log: MessageLog) -> None:
    """Says which fields are ploughed deeper than they were sampled, and what that means for the results."""
    is_deeper = fields.sampled_share < 1
    if not is_deeper.any():
        return
    factors = 1 / fields.sampled_share[is_deeper]
    least = f"{factors.min():.3g}"
    most = f"{factors.max():.3g}"
    times = least if least == most else f"{least} to {most}"
    log.note(
        fields.lines.origin,
        f"the results are for the sampled depth. For {fields.in_words(is_deeper)}, the whole ploughed layer is "
        f"deeper, and gains or loses {times} times as much.",
    )


class _FieldRows(NamedTuple):
    """The cells of one part of the table. Each list and array has an item for each row."""

    labels: list[Label]  # What the row has in the columns that the totals are split by.
    names: list[str]
    stations: list[str]
    line_numbers: Indices
    soils: Soils
    years: Array  # The year of the sample. NaN where it is refused.


def _read_rows(table: CellTable, form: Form, options: StudyOptions) -> _FieldRows:
    """Reads one part of the table, whose `form` includes the columns that the totals are split by."""
    rows = _FieldRows(
        labels=labels_of(table, form, options.by, options.where("by")),
        names=table.texts("field"),
        stations=table.texts("station", required=False),
        line_numbers=table.lines.numbers,
        soils=read_soils(table),
        years=table.within("year", 1, _LATEST_SAMPLE),
    )
    table.wholes("year", 1, _LATEST_SAMPLE)  # Reports the years that are not whole.
    return rows


def _first_years(years: Array) -> Indices:
    """The years of the samples as integers. One that was refused gets a late one, so that the checks can go on."""
    stand_in = np.nanmax([*years, _STAND_IN_YEAR])
    return np.nan_to_num(years, nan=stand_in).astype(np.int64)


def read_fields(sources: StudySources, options: StudyOptions, has_changes: bool, log: MessageLog) -> Fields:
    """Reads the table, and settles each field's years. `has_changes` is whether the study has changes or a target."""
    form = with_group_columns(FIELDS_FORM, options.by)
    parts = []
    for table in sources.tables("fields", form, match_soil_columns):
        parts.append(_read_rows(table, form, options))
    names = [name for part in parts for name in part.names]
    soils = [part.soils for part in parts]
    values = {column: np.concatenate([soil.values[column] for soil in soils]) for column in soils[0].values}
    lines = RowPlaces(table.lines.origin, np.concatenate([part.line_numbers for part in parts]))
    _refuse_repeated_names(names, lines, table.log)
    _refuse_areas_in_part(values["area_ha"], lines, table)

    first = _first_years(np.concatenate([part.years for part in parts]))
    changes_from = _changes_from(first, options, has_changes, log)
    fields = Fields(
        names=names,
        stations=[station for part in parts for station in part.stations],
        first=first,
        last=_last_years(first, changes_from, options, log),
        values=values,
        estimated={column: np.concatenate([soil.estimated[column] for soil in soils]) for column in ESTIMATE_NOTES},
        lines=lines,
        groups=groups_of(options.by, [label for part in parts for label in part.labels]),
        changes_from=changes_from,
    )
    _note_estimates(fields, log)
    _note_deeper_ploughing(fields, log)
    for doubt in look_alikes(fields.groups):
        log.warn(lines.origin, doubt)
    return fields
