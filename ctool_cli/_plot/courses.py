"""Runs over time, as the figures need them: from a result, a C-TOOL 2.3 scenario, or that program's output."""

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._frozen import frozen
from .._legacy.v23.arithmetic import V23History
from .._legacy.v23.description import Scenario
from .._model.description import Model
from .._running import Finished

_LAYERS = {"topsoil": "top", "subsoil": "sub"}
_V23_DEPTHS = ("0-25 cm", "25-100 cm")


@frozen
class RunCourse:
    name: str
    time: Array  # Years
    columns: dict[str, Array]
    pools: list[str]
    layers: dict[str, str]  # With their depths as text, where known.
    co2_per_row: bool = False
    time_label: str = "Year"
    carbon_unit: str | None = "t C/ha"
    dates: Indices | None = None  # Of the rows, where they have any,
    start: int = 0  # and of the run's first day.


def _depths(model: Model, layer: str) -> str:
    pools = [pool for pool in model.structure.pools if pool.layer == layer]
    depths = {model.parameters[pool.key("Depth")].value for pool in pools}
    single = f"at {depth:g} m" if len(depths) == 1 and isinstance(depth := depths.pop(), float) else ""
    return next((pool.layer_depths for pool in pools if pool.layer_depths), single)


def of_result(result: Finished) -> RunCourse:
    run, layout = result.run, result.outcome.prepared_run.layout
    dates = _calendar.to_date(result.table["Year"], result.table["Month"], result.table["Day"])
    columns = {name: result.table[name] for name in layout.columns()}
    if not run.output.co2_per_step:  # The final state ends the line.
        dates = np.append(dates, run.timeline.edges[-1])
        columns = {name: np.append(values, result.final[name]) for name, values in columns.items()}
    structure = run.model.structure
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
    """`pools` has the carbon of each as [time, layer], and `radiocarbon` the 14C of each layer."""
    columns = {
        f"{pool}_{short}": values[:, i] for i, short in enumerate(_LAYERS.values()) for pool, values in pools.items()
    }
    names, layers = list(columns), np.sum(list(pools.values()), axis=0)
    columns |= dict(zip(_LAYERS, layers.T, strict=True)) | {"TotalC": layers.sum(axis=1)}
    if radiocarbon is not None and radiocarbon.any():
        with np.errstate(all="ignore"):
            columns |= {f"{layer}.PM": 100 * radiocarbon[:, i] / layers[:, i] for i, layer in enumerate(_LAYERS)}
    return RunCourse(name, time, columns, names, dict(zip(_LAYERS, _V23_DEPTHS, strict=True)), time_label=time_label)


def of_scenario(scenario: Scenario, history: V23History, with_14c: bool) -> RunCourse:
    """Every month, whatever the mode, and with the whole year's CO2."""
    time = scenario.first_year + np.arange(1, len(history.stocks) + 1) / 12
    pools = {name: history.stocks[:, :2, :, i].sum(axis=1) for i, name in enumerate(("FOM", "HUM", "ROM"))}
    course = of_layers(scenario.name, time, pools, history.stocks[:, 2:].sum(axis=(1, 3)) if with_14c else None, "Year")
    course.columns["CO2"] = history.co2[:, :2].sum(axis=(1, 2, 3)).cumsum()
    return course


def of_months(name: str, first_year: int, columns: dict[str, Array], pools: list[str]) -> RunCourse:
    """From a row for the start, and one for the end of each month."""
    return RunCourse(name, first_year + np.arange(len(columns["TotalC"])) / 12, columns, pools, {})
