"""Other programs' folders, in the one shape that `run`, `check`, `plot` and `convert` need."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from ._errors import MessageLog, Where, counted, shown
from ._frozen import frozen
from ._legacy.rothc import conversion as rothc_conversion
from ._legacy.rothc import outputs as rothc_outputs
from ._legacy.rothc import simulation as rothc
from ._legacy.rothc.site import POOLS, RothcSite, read_site
from ._legacy.v23 import arithmetic, conversion, outputs
from ._legacy.v23.description import Project
from ._legacy.v23.folder import read_project
from ._model.description import Run
from ._model.overview import overview
from ._plot import courses
from ._plot.courses import RunCourse
from ._setups.programs import ROTHC, ROTHC_INPUT
from ._text.listing import listed, turnover_text
from ._text.output import Transaction

Facts: TypeAlias = tuple[str, list[tuple[str, str]]]
"""A heading, and what `check` says under it."""


@frozen
class V23Folder:
    project: Project

    @property
    def names(self) -> list[str]:
        return [scenario.name for scenario in self.project.scenarios]

    @property
    def inputs(self) -> list[Path]:
        return [*self.project.files, *(path for scenario in self.project.scenarios for path in scenario.files)]

    def outputs(self, parent: Path | None) -> list[tuple[Path, Where]]:
        scenarios, mode = self.project.scenarios, self.project.mode
        return [(path, scenario.where) for scenario in scenarios for path in outputs.targets(scenario, mode, parent)]

    def facts(self) -> Iterator[Facts]:
        for scenario in self.project.scenarios:
            years, amendment = len(scenario.inputs), scenario.parameters.amendment
            top, sub, manure = scenario.inputs[:, :3].mean(axis=0)
            supply = f"topsoil {top:.4g}, subsoil {sub:.4g}, manure {manure:.4g}, amendment {amendment:.4g}"
            facts = [
                ("Period", f"{counted(years, 'year')} from {scenario.first_year}, in monthly steps"),
                ("Turnover, years", turnover_text(arithmetic.turnover_years(scenario))),
                ("Mean supply", f"{supply} t C/ha a year"),
                ("Mean temperature", f"{scenario.temperatures[: 12 * years].mean():.1f} °C"),
                ("Start stock", f"{scenario.parameters.carbon:.6g} t C/ha"),
                *zip(("Parameters", "Yearly inputs", "Temperatures"), map(shown, scenario.files), strict=True),
                ("Output", shown(scenario.folder)),
            ]
            yield f"Scenario {scenario.name} (C-TOOL 2.3, mode {self.project.mode})", facts

    def write(self, transaction: Transaction, parent: Path | None) -> Iterator[str]:
        """Gives a line on each scenario."""
        for scenario in self.project.scenarios:
            history, files = arithmetic.simulate(scenario), outputs.targets(scenario, self.project.mode, parent)
            for path, text in zip(files, outputs.texts(history, self.project.mode), strict=True):
                transaction.write(path, text)
            top, sub = history.stocks[-1, :2].sum(axis=(0, 2))
            yield (
                f"{scenario.name}: C-TOOL 2.3, {counted(len(scenario.inputs), 'year')}, TotalC "
                f"{scenario.parameters.carbon:.6g} -> {top + sub:.6g} (topsoil {top:.6g} + subsoil {sub:.6g}), "
                f"written to {shown(files[0].parent)}"
            )

    def course(self, name: str) -> RunCourse:
        scenario = self.project.scenarios[self.names.index(name)]
        return courses.of_scenario(scenario, arithmetic.simulate(scenario), with_14c=self.project.mode != 1)

    def structure_run(self) -> Run | None:
        """A run that has the model, for the diagram."""
        return None

    def plain_files(self, log: MessageLog) -> dict[str, str]:
        return conversion.plain_files(self.project, log)

    def end_stocks(self) -> dict[str, dict[str, float]]:
        """By the names that the runs and columns have after conversion."""
        ends = {name: self.course(name).columns for name in self.names}
        return {name: {c: float(ends[name][c][-1]) for c in ("topsoil", "subsoil", "TotalC")} for name in ends}


@frozen
class RothCFolder:
    site: RothcSite

    @cached_property
    def history(self) -> rothc.RothcHistory:
        return rothc.simulate(self.site)

    @property
    def names(self) -> list[str]:
        path = self.site.path
        has_a_name_of_its_own = not path.name.lower().startswith(Path(ROTHC_INPUT).stem.lower())
        return [path.stem if has_a_name_of_its_own else path.absolute().parent.name or ROTHC]

    @property
    def inputs(self) -> list[Path]:
        return [self.site.path]

    def outputs(self, parent: Path | None) -> list[tuple[Path, Where]]:
        folder = self.site.path.parent if parent is None else parent / self.names[0]
        return [(folder / name, Where(self.site.path)) for name in rothc_outputs.NAMES]

    def facts(self) -> Iterator[Facts]:
        site, months = self.site, len(self.site.years) - 12
        rows = slice(12, None) if months else slice(12)
        plant, manure = (12 * site.rows[name][rows].mean() for name in ("C_inp", "FYM"))
        years = self.history.months_to_equilibrium // 12
        facts = [
            ("Period", f"{counted(months, 'month')} from {rothc.first_year(site)}, after the equilibrium"),
            ("Turnover, years", turnover_text(overview(rothc.run_of(site, rows)).turnover)),
            ("Mean supply", f"plants {plant:.4g}, manure {manure:.4g} t C/ha a year"),
            ("Mean temperature", f"{site.rows['Tmp'][rows].mean():.1f} °C"),
            ("Start stock", f"{self.history.stocks[0]:.6g} t C/ha, the equilibrium after {counted(years, 'year')}"),
            ("Soil", listed(f"{name} {value:g}" for name, value in site.soil.items())),
            ("Input", shown(site.path)),
        ]
        yield f"Site {self.names[0]} (RothC {site.version})", facts

    def write(self, transaction: Transaction, parent: Path | None) -> Iterator[str]:
        for (path, _), text in zip(self.outputs(parent), rothc_outputs.texts(self.site, self.history), strict=True):
            transaction.write(path, text)
        stocks = self.history.stocks
        yield (
            f"{self.names[0]}: RothC {self.site.version}, equilibrium and {counted(len(stocks) - 1, 'month')}, "
            f"SOC {stocks[0]:.6g} -> {stocks[-1]:.6g}, written to {shown(path.parent)}"
        )

    def course(self, name: str) -> RunCourse:
        history, pools = self.history, [*POOLS, "IOM"]
        columns = dict(zip(pools, history.pools.T, strict=True))
        columns |= {"TotalC": history.stocks, "TotalC.d14C": history.delta14c, "CO2": history.co2}
        return courses.of_months(name, rothc.first_year(self.site), columns, pools)

    def structure_run(self) -> Run | None:
        return rothc.run_of(self.site, slice(12))

    def plain_files(self, log: MessageLog) -> dict[str, str]:
        return rothc_conversion.plain_files(self.site, self.history, log)

    def end_stocks(self) -> dict[str, dict[str, float]]:
        rows = {"equilibrium": 0} | ({"forward": -1} if len(self.history.co2) > 1 else {})
        columns = {"TotalC": self.history.stocks, "TotalC.d14C": self.history.delta14c}
        return {name: {column: float(values[row]) for column, values in columns.items()} for name, row in rows.items()}


Folder: TypeAlias = V23Folder | RothCFolder


def read_folder(program: str, path: Path, log: MessageLog) -> Folder:
    if program != ROTHC:
        return V23Folder(read_project(path, log))
    folder = RothCFolder(read_site(path, log))
    folder.history  # noqa: B018  Some faults show only in the equilibrium run.
    return folder
