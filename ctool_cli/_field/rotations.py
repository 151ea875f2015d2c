"""A field's dated rows as a rotation, which is repeated over the years of a run."""

from collections.abc import Iterable, Mapping, Sequence

from .._errors import quoted
from .._frozen import frozen
from .calendars import BARE_YEAR, Calendar
from .rows import CellReader, ManagementRow
from .years import YearMaker


def is_numbered(first_year: int) -> bool:
    """Whether a table that begins with this year counts its years from the start of the run."""
    return first_year <= 1


@frozen
class Rotation:
    """The rows of one field and scenario, by year. The years are calendar years, or are numbered from 0 or 1."""

    rows: Mapping[int, Sequence[ManagementRow]]  # By the year in the table.
    span: range  # From its first to its last year.

    @classmethod
    def of(cls, dated: Iterable[tuple[int, ManagementRow]]) -> "Rotation":
        """The rotation of one or more rows, each of which comes with its year."""
        by_year: dict[int, list[ManagementRow]] = {}
        for year, row in dated:
            by_year.setdefault(year, []).append(row)
        return cls(by_year, range(min(by_year), max(by_year) + 1))

    @property
    def is_numbered(self) -> bool:
        """Whether its years count from the start of the run, and so are not calendar years."""
        return is_numbered(self.span.start)

    def sources(self, period: range) -> list[int]:
        """For each calendar year of the period, the year of the table that it repeats.

        A numbered rotation starts with the period. Calendar years keep their own crops, and repeat in both directions.
        """
        origin = period.start if self.is_numbered else self.span.start
        return [self.span[(year - origin) % len(self.span)] for year in period]

    def refuse_gaps(self, sources: Iterable[int], name: str, reader: CellReader) -> None:
        """Reports each gap in the table that one of the years `sources` falls in.

        `name` is the field or scenario to name in the message, and may be empty.
        """
        in_series = f" in {quoted(name)}" if name else ""
        remedy = "Add one; write 'fallow' for a year without a crop."
        for missing in set(sources) - self.rows.keys():
            before_the_gap = max(year for year in self.rows if year < missing)
            message = f"there is no row for {before_the_gap + 1}{in_series}. {remedy}"
            reader.refuse(self.rows[before_the_gap][-1], "year", message)

    def calendar(self, period: range, name: str, maker: YearMaker) -> Calendar:
        """The rotation, repeated over a period. A year that lacks rows is reported under the `name`, and is bare."""
        sources = self.sources(period)
        self.refuse_gaps(sources, name, maker.reader)
        years_in_use = [source for source in dict.fromkeys(sources) if source in self.rows]
        years = {source: maker.year(self.rows[source]) for source in years_in_use}
        return Calendar(period.start, tuple(years.get(source, BARE_YEAR) for source in sources))
