"""A model made ready for members: what is the same for all of them is worked out once."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._arrays import Array, Number
from .._frozen import frozen
from . import factors as climate_factors
from .description import INITIAL_DEFICIT, Model, is_temperature
from .driven import WeatherFormulas, weather_formulas
from .driven_factors import Zones, results_of, zones_of
from .layout import StateLayout, lay_out
from .network import Network, initial_state, network
from .parameters import Finding, Values, Verdict, closed_limits, dependents, ordered


def _driven_inputs(model: Model, driven: WeatherFormulas, zones: Zones) -> list[str]:
    """The parameters that the driven factors and the deficit depend on, but that do not follow the weather."""
    needed = driven.needed_for(results_of(zones, driven, model))
    names = driven.constants_in(needed)
    if model.structure.has_deficit:
        names.append(INITIAL_DEFICIT)
    drivers = [str(driven.nodes[node].word) for node in needed if driven.nodes[node].kind == "driver"]
    if any(map(is_temperature, drivers)):
        names += model.warming_keys
    return names


def _check_size(model: Model, layout: StateLayout) -> None:
    """Raise if the model has too many compartments."""
    compartments = len(layout.pool)
    if compartments > _limits.COMPARTMENTS:
        raise model.structure.where.error(
            f"pools and sub-pools come to {compartments:,}, over the limit of {_limits.COMPARTMENTS}. "
            "Use fewer distinct DecayRate values."
        )


class BuiltModel(NamedTuple):
    """A model's numbers for some members."""

    values: Values  # With the faults in their verdict.
    network: Network
    start: Array  # [row, member]: the initial state. It is 0 if the start comes from elsewhere.


@frozen
class PreparedModel:
    """A model made ready for members that give their own values of some parameters."""

    model: Model  # Each rate that follows the weather has only its constant part here.
    layout: StateLayout
    constants: dict[str, Number]  # The values of the parameters that are the same for all members.
    faults: list[Finding]  # The faults among those constants.
    order: list[str]  # The parameters that differ between members, each after those that its formula uses.
    limits: Array  # The `closed_limits` of the parameters in `order`.
    in_use: climate_factors.ResponsesInUse
    response_names: list[str]  # The parameters on which the temperature and water responses depend.
    has_start: bool  # False if the start is another run's end, or comes from a state file.
    driven: WeatherFormulas | None  # None if the model has no drivers.
    zones: Zones | None  # None if the model has no drivers.
    driven_inputs: list[str]  # The parameters that the driven factors use, but that do not follow the weather.

    @classmethod
    def of(cls, model: Model, varied: Collection[str], has_start: bool, linked: bool) -> "PreparedModel":
        """Prepare for members that give their own values of the `varied` parameters.

        `linked` says that the run takes its start from elsewhere or hands its end on, so no sub-pools are merged.
        """
        layout = lay_out(model, varied, share_subpools=not linked)
        driven = None
        zones = None
        driven_inputs = []
        if model.structure.drivers:
            driven = weather_formulas(model, varied)
            zones = zones_of(model, layout, driven)
            driven_inputs = _driven_inputs(model, driven, zones)
            model = replace(model, parameters=driven.parameters)
        order = ordered(model.parameters, varied)
        varying = dependents(model.parameters, order, varied)
        constants = Values(model.parameters, {}, Verdict(1))
        with np.errstate(all="ignore"):
            constants.evaluate([name for name in order if name not in varying], given={})
        _check_size(model, layout)
        varying_in_order = [name for name in order if name in varying]
        in_use = climate_factors.responses_in_use(model, varied)
        return cls(
            model=model,
            layout=layout,
            constants=constants.numbers,
            faults=constants.verdict.faults,
            order=varying_in_order,
            limits=closed_limits(model.parameters, varying_in_order),
            in_use=in_use,
            response_names=climate_factors.response_parameters(model, layout, in_use),
            has_start=has_start,
            driven=driven,
            zones=zones,
            driven_inputs=driven_inputs,
        )

    @property
    def responses_vary(self) -> bool:
        """Whether members differ in a parameter of the temperature or water response."""
        return not set(self.order).isdisjoint(self.response_names)

    @property
    def factors_per_member(self) -> int:
        """How many factors of its own each member needs in each step. It is 0 if those of its climate will do."""
        formulas_vary = self.driven is not None and bool(self.driven.own)
        if not self.responses_vary and not formulas_vary:
            return 0
        return len(self.zones.rate) if self.zones else len(self.layout.depths)

    def response_numbers(self, numbers: Mapping[str, Number]) -> dict[str, Number]:
        """Those of the `numbers` on which the temperature and water responses depend."""
        return {name: numbers[name] for name in self.response_names if name in numbers}

    def _values(self, count: int, given: Mapping[str, Array]) -> Values:
        """The checked values of `count` members. Those that are used only after the network is built count as read."""
        verdict = Verdict(count)
        verdict.faults += [replace(fault, mask=np.ones(count, bool)) for fault in self.faults]
        values = Values(self.model.parameters, dict(self.constants), verdict)
        if not values.evaluate_if_sound(self.order, given, self.limits):
            values.evaluate(self.order, given)
        values.read.update(self.response_names, ["SupplyScale", self.model.run_key("SupplyFactor")])
        for name in self.driven_inputs:
            values.need(name, "a rate's formula")
        if self.in_use.reads_water_content:
            climate_factors.check_water_limits(values)
        return values

    def build(self, count: int, given: Mapping[str, Array]) -> BuiltModel:
        """The numbers of `count` members. `given` has each member's value of each varied parameter, by its name."""
        with np.errstate(all="ignore"):
            values = self._values(count, given)
            rates_and_shares = network(self.model, self.layout, values)
            if self.has_start:
                start = initial_state(self.model, self.layout, values)
            else:
                start = np.zeros((self.layout.rows, count))
        return BuiltModel(values, rates_and_shares, start)
