"""The table `fields`: each field's soil as it was sampled, and the years of its run."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where, counted, quoted
from .._field.soil.first_samples import ESTIMATE_NOTES, Soils, read_soils
from .._field.soil.headings import FIELDS_FORM, match_soil_columns
from .._frozen import frozen
from .._names import Names
from .._text.places import Lines
from .._text.table import Table
from .groups import Groups, Label, groups_of, labels_of, look_alikes, with_group_columns
from .options import YEARS, StudyOptions
from .sources import StudySources

PROPERTIES = ("stock_t_ha", "clay_pct", "depth_cm", "cn", "ph", "caco3_pct", "latitude_deg")
"""What a model may take from a field."""
_LONGEST = 500


@frozen
class Fields:
    names: list[str]
    stations: list[str]
    first: Indices  # [field]: the first year,
    last: Indices  # and the last.
    values: dict[str, Array]  # NaN where not given.
    estimated: dict[str, Mask]  # Where the carbon, the clay or the density was not measured, by its column.
    lines: Lines
    groups: Groups
    changes_from: int | None  # The year in which changes begin, unless they say otherwise. None if there are none.

    @cached_property
    def counted_from(self) -> Indices:
        """[field]: the year from which horizons and yearly rates count."""
        return self.first if self.changes_from is None else np.maximum(self.first, self.changes_from)

    @cached_property
    def count_from_one_year(self) -> bool:
        return bool(np.ptp(self.counted_from) == 0)

    @cached_property
    def counted_years(self) -> Indices:
        """[field]: the years over which an effect builds up."""
        return self.last + 1 - self.counted_from

    @property
    def shared_years(self) -> range:
        """The years in which all fields run."""
        return range(int(self.first.max()), int(self.last.min()) + 1)

    @cached_property
    def has_areas(self) -> bool:
        return bool(np.nansum(self.values["area_ha"]) > 0)

    def in_hectares(self, weighted: Array) -> Array:
        """Sums that were weighted by area. They are NaN if the fields have none, and so counted equally."""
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
        """[field]: the part of that layer that was sampled."""
        return self.values["depth_cm"] / self.layer_cm

    @cached_property
    def position(self) -> dict[str, int]:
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

    def years_of(self, position: int) -> range:
        """The years of one field's run."""
        return range(int(self.first[position]), int(self.last[position]) + 1)

    def some(self, chosen: Mask) -> str:
        """For a message."""
        if chosen.all() and len(chosen) > 1:
            return "every field"
        names = [quoted(self.names[field]) for field in np.flatnonzero(chosen)[:3]]
        return ", ".join(names) if chosen.sum() <= 3 else f"{counted(int(chosen.sum()), 'field')}, such as {names[0]}"


def _changes_from(first: Indices, options: StudyOptions, has_changes: bool, log: MessageLog) -> int | None:
    """By default the year of the latest sample, so that nothing changes in the past of an older one."""
    given, where = options.changes_from, options.where("changes_from")
    if not has_changes:
        if given is not None:
            log.warn(where, "changes_from has no effect, because the table changes has no rows.")
        return None
    if given is not None and not first.min() <= given < first.min() + _LONGEST - YEARS:
        log.error(
            where,
            f"changes_from is {given}, and the earliest stock is of {first.min()}. "
            f"Give a year that is 0 to {_LONGEST - YEARS - 1} years after that.",
        )
        given = None
    return int(first.max()) if given is None else given


def _last_years(first: Indices, changes_from: int | None, options: StudyOptions, log: MessageLog) -> Indices:
    """A study with changes ends in the same year for all fields."""
    until = options.until
    if until is None and changes_from is not None:
        until = changes_from + YEARS - 1
    last = first + YEARS - 1 if until is None else np.full(len(first), until)
    if (last < first).any() or (last - first >= _LONGEST).any():
        log.error(
            options.where("until"),
            f"until is {until}, and the stocks are of {first.min()} to {first.max()}. "
            f"Give a calendar year from {first.max()} to {first.min() + _LONGEST - 1}.",
        )
        return first
    if changes_from is not None and last[0] < changes_from:
        log.error(options.where("until"), f"until is {until}, before changes_from {changes_from}. Give a later year.")
    return last


def _check_as_a_whole(names: list[str], area: Array, lines: Lines, table: Table) -> None:
    """`table` is the last part of the table, and the others are of all its rows."""
    seen: dict[str, int] = {}
    twice = np.array([bool(name) and seen.setdefault(name, row) != row for row, name in enumerate(names)])
    lines.refuse(
        twice, table.log, lambda i: f"the field {quoted(names[i])} is there twice. Later stocks go in 'observed'."
    )
    if (lacking := np.isnan(area)).any() and not lacking.all() and not table.log.errors:
        place = lines.in_column(table.columns["area_ha"].position)
        place.refuse(lacking, table.log, lambda _: "area_ha is empty. Give it for every field, or none.")


def _note_estimates(fields: Fields, log: MessageLog) -> None:
    for column, text in ESTIMATE_NOTES.items():
        if fields.estimated[column].any():
            log.note(fields.lines.origin, text.format(fields.some(fields.estimated[column])))
    if (is_deeper := fields.sampled_share < 1).any():
        factors = 1 / fields.sampled_share[is_deeper]
        times = " to ".join(dict.fromkeys(f"{factor:.3g}" for factor in (factors.min(), factors.max())))
        log.note(
            fields.lines.origin,
            f"the results are for the sampled depth. For {fields.some(is_deeper)}, the whole ploughed layer is "
            f"deeper, and gains or loses {times} times as much.",
        )


def read_fields(sources: StudySources, options: StudyOptions, has_changes: bool, log: MessageLog) -> Fields:
    names, stations, line_numbers = list[str](), list[str](), list[Indices]()
    form, parts, labels = with_group_columns(FIELDS_FORM, options.by), list[Soils](), list[Label]()
    years_of_parts = []
    for table in sources.tables("fields", form, match_soil_columns):
        labels += labels_of(table, form, options.by, options.where("by"))
        names += table.texts("field")
        stations += table.texts("station", required=False)
        line_numbers.append(table.lines.numbers)
        parts.append(read_soils(table))
        years_of_parts.append(table.within("year", 1, 9000))
        table.wholes("year", 1, 9000)
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
    lines = Lines(table.lines.origin, np.concatenate(line_numbers))
    _check_as_a_whole(names, values["area_ha"], lines, table)

    years = np.concatenate(years_of_parts)
    first = np.nan_to_num(years, nan=np.nanmax([*years, 2000])).astype(np.int64)
    changes_from = _changes_from(first, options, has_changes, log)
    fields = Fields(
        names=names,
        stations=stations,
        first=first,
        last=_last_years(first, changes_from, options, log),
        values=values,
        estimated={name: np.concatenate([part.estimated[name] for part in parts]) for name in ESTIMATE_NOTES},
        lines=lines,
        groups=groups_of(options.by, labels),
        changes_from=changes_from,
    )
    _note_estimates(fields, log)
    for doubt in look_alikes(fields.groups):
        log.warn(lines.origin, doubt)
    return fields
