"""What `ctool check` says of a sound run of a set-up."""

import numpy as np

from .._calendar import date_text
from .._errors import counted, shown
from .._model.description import Run
from .._model.overview import overview
from .._running import acting_parameters
from .._text.listing import listed, turnover_text


def _period(run: Run) -> str:
    """The run's first and last day, and the number and length of its steps."""
    edges = run.timeline.edges
    step_days = np.diff(edges)
    shortest = int(step_days.min())
    longest = int(step_days.max())
    length = counted(longest, "day") if shortest == longest else f"{shortest} to {longest} days"
    return f"{date_text(edges[0])} to {date_text(edges[-1] - 1)}, {counted(run.timeline.steps, 'step')} of {length}"


def _figures(run: Run) -> list[tuple[str, str]]:
    """The numbers by which a user can judge whether the run is what was meant, as titles and texts."""
    figures = overview(run)
    unit = f" {run.model.carbon_unit}" if run.model.carbon_unit else ""
    has_supply = any(figures.supply.values())
    mean_supply = f"{sum(figures.supply.values()) / figures.years:.4g}{unit} a year" if has_supply else "none"
    if run.scaling != "given":
        mean_supply += f", before SupplyScale {run.scaling}"
    facts = [
        ("Period", _period(run)),
        ("Rates", f"per {run.model.structure.rates_per or 'step'}"),
        ("Turnover, years", turnover_text(figures.turnover)),
        ("Mean supply", mean_supply),
    ]
    if figures.temperature is not None:
        facts.append(("Mean temperature", f"{figures.temperature:.1f} °C"))
    if run.climate and run.climate.drivers:
        lines, _ = run.timeline.lines_of(run.kept_steps("step"))
        means = (f"{name} {values[0, lines].mean():.4g}" for name, values in run.climate.drivers.items())
        facts.append(("Drivers, mean", listed(means)))
    if run.start_from:
        facts.append(("Start stock", f"the end of run {run.start_from.run}"))
    else:
        stocks = (f"{name} {stock:.6g}{unit}" for name, stock in figures.stocks.items())
        facts.append(("Start stock", ", ".join(stocks)))
    if has_supply:
        totals = (f"{product} {total:.6g}" for product, total in figures.supply.items() if total)
        facts.append(("Supplied in all", listed(totals)))
    return facts


def run_facts(run: Run) -> list[tuple[str, str]]:
    """What was understood of a run, as titles and texts: its main numbers, methods, files and parameters."""
    facts = _figures(run)
    facts.append(("Integration", run.model.method))
    if run.model.isotope:
        facts.append(("Isotope", run.model.isotope.unit))
    if run.steady:
        facts.append(("Steady level", f"sought, in at most {counted(run.steady.max_cycles, 'cycle')}"))
    facts += [(file.key, shown(file.path)) for file in run.files]
    facts.append(("Output", shown(run.output.folder)))
    parameters = (f"{name}={value:.10g}" for name, value in acting_parameters(run).items())
    facts.append(("Parameters", listed(parameters, " ")))
    return facts
