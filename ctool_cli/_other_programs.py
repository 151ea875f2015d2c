"""Other programs' folders, in the one shape that `run`, `check`, `plot` and `convert` need."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ._errors import MessageLog, Where, counted, shown
from ._frozen import frozen
from ._legacy.rothc import conversion as rothc_conversion
from ._legacy.rothc import outputs as rothc_outputs
from ._legacy.rothc import simulation as rothc
from ._legacy.rothc.site import EQUILIBRIUM_ROWS, FORWARD_ROWS, POOLS, RothcSite, read_site
from ._legacy.v23 import arithmetic as v23
from ._legacy.v23 import conversion as v23_conversion
from ._legacy.v23 import outputs as v23_outputs
from ._legacy.v23.description import CARBON_SETS, MODE_WITHOUT_14C, Project, Scenario
from ._legacy.v23.folder import read_project
from ._model.description import Run
from ._model.overview import overview
from ._plot import courses
from ._plot.courses import RunCourse
from ._setups.programs import ROTHC, ROTHC_INPUT
from ._text.listing import listed, turnover_text
from ._text.output import Transaction

Facts: TypeAlias = tuple[str, list[tuple[str, str]]]
"""A heading, and the titles and texts that `check` lists under it."""


def _scenario_facts(scenario: Scenario) -> list[tuple[str, str]]:
    """What `check` says of a C-TOOL 2.3 scenario, as titles and texts."""
    inputs = scenario.inputs
    topsoil, subsoil, manure = np.column_stack([inputs.topsoil, inputs.subsoil, inputs.manure]).mean(axis=0)
    amendment = scenario.parameters.amendment
    supply = f"topsoil {topsoil:.4g}, subsoil {subsoil:.4g}, manure {manure:.4g}, amendment {amendment:.4g}"
    return [
        ("Period", f"{counted(scenario.years, 'year')} from {scenario.first_year}, in monthly steps"),
        ("Turnover, years", turnover_text(v23.turnover_years(scenario))),
        ("Mean supply", f"{supply} t C/ha a year"),
        ("Mean temperature", f"{scenario.temperatures[: scenario.months].mean():.1f} °C"),
        ("Start stock", f"{scenario.parameters.carbon:.6g} t C/ha"),
        ("Parameters", shown(scenario.files.parameters)),
        ("Yearly inputs", shown(scenario.files.inputs)),
        ("Temperatures", shown(scenario.files.temperatures)),
        ("Output", shown(scenario.folder)),
    ]


@frozen
class V23Folder:
    """A folder of C-TOOL 2.3, in which each scenario counts as a run."""

    project: Project

    @property
    def names(self) -> list[str]:
        return [scenario.name for scenario in self.project.scenarios]

    @property
    def inputs(self) -> list[Path]:
        """Every file that was read."""
        scenario_files = [path for scenario in self.project.scenarios for path in scenario.files]
        return [*self.project.files, *scenario_files]

    def outputs(self, parent: Path | None) -> list[tuple[Path, Where]]:
        """Each file that `write` writes for this `parent`, with the line that names its scenario's output folder."""
        return [
            (path, scenario.where)
            for scenario in self.project.scenarios
            for path in v23_outputs.targets(scenario, self.project.mode, parent)
        ]

    def facts(self) -> Iterator[Facts]:
        """What `check` says of each scenario."""
        for scenario in self.project.scenarios:
            yield f"Scenario {scenario.name} (C-TOOL 2.3, mode {self.project.mode})", _scenario_facts(scenario)

    def write(self, transaction: Transaction, parent: Path | None) -> Iterator[str]:
        """Simulate each scenario, write the program's files, and yield a line about it for the terminal.

        The files go to the scenario's own output folder or, if there is a `parent`, to a folder of its name in that.
        """
        mode = self.project.mode
        for scenario in self.project.scenarios:
            history = v23.simulate(scenario)
            files = v23_outputs.targets(scenario, mode, parent)
            for path, text in zip(files, v23_outputs.texts(history, mode), strict=True):
                transaction.write(path, text)
            topsoil, subsoil = history.stocks[-1, CARBON_SETS].sum(axis=(0, 2))
            yield (
                f"{scenario.name}: C-TOOL 2.3, {counted(scenario.years, 'year')}, "
                f"TotalC {scenario.parameters.carbon:.6g} -> {topsoil + subsoil:.6g} "
                f"(topsoil {topsoil:.6g} + subsoil {subsoil:.6g}), written to {shown(files[0].parent)}"
            )

    def course(self, name: str) -> RunCourse:
        """Simulate the scenario with this name, for a figure."""
        scenario = self.project.scenarios[self.names.index(name)]
        return courses.of_scenario(scenario, v23.simulate(scenario), with_14c=self.project.mode != MODE_WITHOUT_14C)

    def structure_run(self) -> Run | None:
        """A run whose pools the diagram could show. There is none, since C-TOOL 2.3 has no structure file."""
        return None

    def plain_files(self, log: MessageLog) -> dict[str, str]:
        """The text of each file that `convert` writes, by its path below the new folder."""
        return v23_conversion.plain_files(self.project, log)

    def end_stocks(self) -> dict[str, dict[str, float]]:
        """Each scenario's last stocks in t C/ha, by the names that the runs and columns have after conversion."""
        stocks = {}
        for name in self.names:
            columns = self.course(name).columns
            stocks[name] = {column: float(columns[column][-1]) for column in ("topsoil", "subsoil", "TotalC")}
        return stocks


@frozen
class RothCFolder:
    """A RothC input file with its simulation, which counts as one run."""

    site: RothcSite
    history: rothc.RothcHistory

    @property
    def name(self) -> str:
        """The site's name: the input file's, unless that is the program's usual one, and then its folder's."""
        path = self.site.path
        has_the_usual_name = path.name.lower().startswith(Path(ROTHC_INPUT).stem.lower())
        if not has_the_usual_name:
            return path.stem
        return path.absolute().parent.name or ROTHC

    @property
    def names(self) -> list[str]:
        return [self.name]

    @property
    def inputs(self) -> list[Path]:
        """Every file that was read."""
        return [self.site.path]

    def _output_folder(self, parent: Path | None) -> Path:
        return self.site.path.parent if parent is None else parent / self.name

    def outputs(self, parent: Path | None) -> list[tuple[Path, Where]]:
        """Each file that `write` writes for this `parent`, with the input file as the place for messages about it."""
        return [(self._output_folder(parent) / name, Where(self.site.path)) for name in rothc_outputs.NAMES]

    def facts(self) -> Iterator[Facts]:
        """What `check` says of the site. Means are over the forward months, or else over the equilibrium year."""
        site = self.site
        rows = FORWARD_ROWS if site.forward_months else EQUILIBRIUM_ROWS
        plant = 12 * site.rows["C_inp"][rows].mean()
        manure = 12 * site.rows["FYM"][rows].mean()
        years = self.history.months_to_equilibrium // 12
        facts = [
            ("Period", f"{counted(site.forward_months, 'month')} from {rothc.first_year(site)}, after the equilibrium"),
            ("Turnover, years", turnover_text(overview(rothc.run_of(site, rows)).turnover)),
            ("Mean supply", f"plants {plant:.4g}, manure {manure:.4g} t C/ha a year"),
            ("Mean temperature", f"{site.rows['Tmp'][rows].mean():.1f} °C"),
            ("Start stock", f"{self.history.stocks[0]:.6g} t C/ha, the equilibrium after {counted(years, 'year')}"),
            ("Soil", listed(f"{name} {value:g}" for name, value in site.soil.items())),
            ("Input", shown(site.path)),
        ]
        yield f"Site {self.name} (RothC {site.version})", facts

    def write(self, transaction: Transaction, parent: Path | None) -> Iterator[str]:
        """Write the program's two files, and yield a line about the site for the terminal.

        The files go beside the input file or, if there is a `parent`, to a folder of the site's name in that.
        """
        folder = self._output_folder(parent)
        for name, text in zip(rothc_outputs.NAMES, rothc_outputs.texts(self.site, self.history), strict=True):
            transaction.write(folder / name, text)
        stocks = self.history.stocks
        yield (
            f"{self.name}: RothC {self.site.version}, equilibrium and {counted(self.site.forward_months, 'month')}, "
            f"SOC {stocks[0]:.6g} -> {stocks[-1]:.6g}, written to {shown(folder)}"
        )

    def course(self, name: str) -> RunCourse:
        """The site from its equilibrium on, for a figure that calls it `name`."""
        history = self.history
        pools = [*POOLS, "IOM"]
        columns = dict(zip(pools, history.pools.T, strict=True))
        columns |= {"TotalC": history.stocks, "TotalC.d14C": history.delta14c, "CO2": history.co2}
        return courses.of_months(name, rothc.first_year(self.site), columns, pools)

    def structure_run(self) -> Run | None:
        """A run whose pools the diagram can show."""
        return rothc.run_of(self.site, EQUILIBRIUM_ROWS)

    def plain_files(self, log: MessageLog) -> dict[str, str]:
        """The text of each file that `convert` writes, by its name."""
        return rothc_conversion.plain_files(self.site, self.history, log)

    def end_stocks(self) -> dict[str, dict[str, float]]:
        """The stock in t C/ha and its Δ14C at the end of each run, by the names that they have after conversion."""

        def at_row(row: int) -> dict[str, float]:
            return {"TotalC": float(self.history.stocks[row]), "TotalC.d14C": float(self.history.delta14c[row])}

        stocks = {"equilibrium": at_row(0)}
        if self.site.forward_months:
            stocks["forward"] = at_row(-1)
        return stocks


Folder: TypeAlias = V23Folder | RothCFolder


def read_folder(program: str, path: Path, log: MessageLog) -> Folder:
    """Read the folder of RothC or C-TOOL 2.3, as `program` says, whose input file or runsenarios.txt is `path`.

    A RothC site is simulated at once, because some faults show only in the equilibrium run.
    """
    if program != ROTHC:
        return V23Folder(read_project(path, log))
    site = read_site(path, log)
    return RothCFolder(site, rothc.simulate(site))
