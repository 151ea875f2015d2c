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
    rows: Mapping[int, Sequence[ManagementRow]]  # By the year in the table.
    span: range  # From its first to its last year.

    @classmethod
    def of(cls, dated: Iterable[tuple[int, ManagementRow]]) -> "Rotation":
        by_year: dict[int, list[ManagementRow]] = {}
        for year, row in dated:
            by_year.setdefault(year, []).append(row)
        return cls(by_year, range(min(by_year), max(by_year) + 1))

    @property
    def is_numbered(self) -> bool:
        return is_numbered(self.span.start)

    def sources(self, period: range) -> list[int]:
        """The year of the table that each year of the period repeats. Calendar years keep their own crops."""
        origin = period.start if self.is_numbered else self.span.start
        return [self.span[(year - origin) % len(self.span)] for year in period]

    def refuse_gaps(self, sources: Iterable[int], name: str, reader: CellReader) -> None:
        """Report each gap in which one of the `sources` lies. `name` is that of the field or scenario, if any."""
        for missing in set(sources) - self.rows.keys():
            before = max(year for year in self.rows if year < missing)
            of = f" in {quoted(name)}" if name else ""
            remedy = "Add one; write 'fallow' for a year without a crop."
            reader.refuse(self.rows[before][-1], "year", f"there is no row for {before + 1}{of}. {remedy}")

    def calendar(self, period: range, name: str, maker: YearMaker) -> Calendar:
        """The rotation over a period. Its faults are reported."""
        sources = self.sources(period)
        self.refuse_gaps(sources, name, maker.reader)
        years = {source: maker.year(self.rows[source]) for source in dict.fromkeys(sources) if source in self.rows}
        return Calendar(period.start, tuple(years.get(source, BARE_YEAR) for source in sources))
