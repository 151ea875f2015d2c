"""Runs over time, as the figures need them: from a result, a C-TOOL 2.3 scenario, or that program's output."""

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._frozen import frozen
from .._legacy.v23.arithmetic import V23History
from .._legacy.v23.description import CARBON_SETS, POOLS, RADIOCARBON_SETS, Scenario
from .._model.description import Model
from .._running import Finished

_V23_POOL_ENDINGS = {"topsoil": "top", "subsoil": "sub"}
_V23_DEPTHS = {"topsoil": "0-25 cm", "subsoil": "25-100 cm"}


@frozen
class RunCourse:
    """One run's quantities over time, whichever program simulated it."""

    name: str
    time: Array  # [row], in years.
    columns: dict[str, Array]  # [row]: each quantity, by the name that a detail table gives it.
    pools: list[str]  # The names of the columns that are pools.
    layers: dict[str, str]  # The names of those that are layers, each with its depths as text, or "" if not known.
    co2_per_row: bool = False  # Whether CO2 is counted since the row before, and not cumulated.
    time_label: str = "Year"
    carbon_unit: str | None = "t C/ha"  # None if the model states none.
    dates: Indices | None = None  # [row]. None if the program has no calendar dates.
    start: int = 0  # The date of the run's first day, if there are dates.


def _depths(model: Model, layer: str) -> str:
    """The layer's depths as text: those that a pool states, or else the one Depth of all its pools, or else ""."""
    pools = [pool for pool in model.structure.pools if pool.layer == layer]
    for pool in pools:
        if pool.layer_depths:
            return pool.layer_depths
    depths = {model.parameters[pool.key("Depth")].value for pool in pools}
    if len(depths) != 1:
        return ""
    depth = depths.pop()
    return f"at {depth:g} m" if isinstance(depth, float) else ""


def of_result(result: Finished) -> RunCourse:
    """The course of one of our own runs: the rows of its table, and its final state unless CO2 is given per step."""
    run = result.run
    structure = run.model.structure
    dates = _calendar.to_date(result.table["Year"], result.table["Month"], result.table["Day"])
    columns = {name: result.table[name] for name in result.outcome.prepared_run.layout.columns()}
    if not run.output.co2_per_step:
        dates = np.append(dates, run.timeline.edges[-1])
        columns = {name: np.append(values, result.final[name]) for name, values in columns.items()}
    return RunCourse(
        name=run.name,
        time=_calendar.decimal_year(dates),
        columns=columns,
        pools=[pool.name for pool in structure.pools],
        layers={layer: _depths(run.model, layer) for layer in structure.layers},
        co2_per_row=run.output.co2_per_step,
        carbon_unit=run.model.carbon_unit,
        dates=dates,
        start=int(run.timeline.edges[0]),
    )


def of_layers(name: str, time: Array, pools: dict[str, Array], radiocarbon: Array | None, time_label: str) -> RunCourse:
    """A course in C-TOOL 2.3's topsoil and subsoil, from the carbon of each of the `pools` as [time, layer].

    `radiocarbon[time, layer]` is the carbon times its fraction modern. If it is None or all 0, no 14C is shown.
    """
    columns: dict[str, Array] = {}
    for position, ending in enumerate(_V23_POOL_ENDINGS.values()):
        columns |= {f"{pool}_{ending}": carbon[:, position] for pool, carbon in pools.items()}
    pool_names = list(columns)
    layer_carbon = np.sum(list(pools.values()), axis=0)
    columns |= dict(zip(_V23_DEPTHS, layer_carbon.T, strict=True))
    columns["TotalC"] = layer_carbon.sum(axis=1)
    if radiocarbon is not None and radiocarbon.any():
        with np.errstate(all="ignore"):
            percent_modern = 100 * radiocarbon / layer_carbon
        columns |= {f"{layer}.PM": percent_modern[:, position] for position, layer in enumerate(_V23_DEPTHS)}
    return RunCourse(name, time, columns, pools=pool_names, layers=dict(_V23_DEPTHS), time_label=time_label)


def of_scenario(scenario: Scenario, history: V23History, with_14c: bool) -> RunCourse:
    """The course of a C-TOOL 2.3 scenario. Whatever the mode, it has every month, and the CO2 of all months."""
    time = scenario.first_year + np.arange(1, len(history.stocks) + 1) / 12
    pools = {name: history.stocks[:, CARBON_SETS, :, position].sum(axis=1) for position, name in enumerate(POOLS)}
    radiocarbon = history.stocks[:, RADIOCARBON_SETS].sum(axis=(1, 3)) if with_14c else None
    course = of_layers(scenario.name, time, pools, radiocarbon, time_label="Year")
    course.columns["CO2"] = history.co2[:, CARBON_SETS].sum(axis=(1, 2, 3)).cumsum()
    return course


def of_months(name: str, first_year: int, columns: dict[str, Array], pools: list[str]) -> RunCourse:
    """A course without layers, from `columns` that have a row for the start and one for the end of each month."""
    time = first_year + np.arange(len(columns["TotalC"])) / 12
    return RunCourse(name, time, columns, pools, layers={})
