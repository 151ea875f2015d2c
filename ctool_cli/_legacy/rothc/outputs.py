"""year_results.out and month_results.out, laid out as the official program does."""

from collections.abc import Sequence

from .simulation import RothcHistory
from .site import RothcSite

NAMES = ("year_results.out", "month_results.out")
_EMPTY_DELTA = -998.02
_DRIVERS = (
    ("C_Inp_t_C_ha", "C_inp", 13, 3),
    ("FYM_Inp_t_C_ha", "FYM", 15, 3),
    ("TEMP_C", "Tmp", 7, 1),
    ("RM_TMP", "fTemperature", 7, 4),
    ("RAIN_mm", "Rain", 8, 1),
    ("PEVAP_mm", "Evap", 9, 1),
    ("SMD_mm", "Deficit", 7, 2),
    ("RM_Moist", "fMoisture", 9, 4),
    ("PC", "PC", 3, 0),
    ("RM_PC", "fCover", 6, 1),
)
"""Each monthly column's heading, source, width and decimals."""
_RENAMED = {"1.0": {"SMD_": "SWC_"}, "2.0": {}, "2.1": {"BIO_": "Bio_", "HUM_": "Hum_", "FYM_": "OA_"}}


def _file(site: RothcSite, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    heading = ",".join(header)
    for old, new in _RENAMED[site.version].items():
        heading = heading.replace(old, new.rjust(len(old)))
    return "\n".join([heading, *map(",".join, rows), ""])


def texts(site: RothcSite, history: RothcHistory) -> tuple[str, str]:
    has_co2, iom, years = site.version != "1.0", site.soil["iom"], site.years[11:].tolist()
    titles = [f" {name}_t_C_ha" for name in ("DPM", "RPM", "BIO", "HUM", "IOM", "SOC", *["CO2"] * has_co2)]
    numbers = zip(history.pools.tolist(), history.stocks.tolist(), history.co2.tolist(), strict=True)
    rows = [(0.0, 0.0, 0.0, 0.0, iom, iom, 0.0), *((*pools, stock, co2) for pools, stock, co2 in numbers)]
    start, *carbon = ([f"{number:11.4f}" for number in row[: len(titles)]] for row in rows)
    months = [history.months_to_equilibrium, *(row % 12 + 1 for row in range(len(years) - 1))]

    yearly = [[f"{0:9d}", f"{0:7d}", *start, f"{_EMPTY_DELTA:8.2f}"]]
    yearly += [
        [
            f"{years[row]:{8 if row else 9}d}",
            f"{months[row]:{8 if row else 7}d}",
            *carbon[row],
            f"{history.delta14c[row]:8.2f}",
        ]
        for row in range(0, len(years), 12)
    ]
    columns = {name: values[12:] for name, values in site.rows.items()} | history.factors
    blanks = [" " * width for _, _, width, _ in _DRIVERS]
    monthly = [[f"{years[0]:8d}", f"{month:6d}", *blanks, *row] for month, row in ((0, start), (months[0], carbon[0]))]
    for row in range(1, len(years)):
        drivers = [f"{columns[source][row - 1] + 0.0:{width}.{decimals}f}" for _, source, width, decimals in _DRIVERS]
        monthly.append([f"{years[row]:8d}", f"{months[row]:6d}", *drivers, *carbon[row]])
    headings = [title.rjust(width) for title, _, width, _ in _DRIVERS]
    return (
        _file(site, ["     Year", "  Month", *titles, "  deltaC"], yearly),
        _file(site, ["    Year", " Month", *headings, *titles], monthly),
    )
