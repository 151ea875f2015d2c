"""A model made ready for members: what is the same for all of them is worked out once."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from .. import _limits
from .._arrays import Array, Number
from .._frozen import frozen
from . import factors as climate_factors
from .description import INITIAL_DEFICIT, Model, is_temperature
from .driven import WeatherFormulas, driven_of
from .driven_factors import Zones, results_of, zones_of
from .layout import StateLayout, lay_out
from .network import Network, initial_state, network
from .parameters import Finding, Values, Verdict, closed_limits, dependents, ordered


def _driven_inputs(model: Model, driven: WeatherFormulas, zones: Zones) -> list[str]:
    needed = driven.needed_for(results_of(zones, driven, model))
    names = driven.constants_in(needed) + [INITIAL_DEFICIT] * model.structure.has_deficit
    if any(kind == "driver" and is_temperature(str(word)) for kind, word, _ in (driven.nodes[n] for n in needed)):
        names += [model.run_key("TemperatureShift"), model.run_key("TemperatureTrend")]
    return names


@frozen
class PreparedModel:
    """A model made ready for members that give their own values of the `varied` parameters."""

    model: Model
    layout: StateLayout
    constants: dict[str, Number]
    faults: list[Finding]  # Among the constants.
    order: list[str]  # What is evaluated for each member.
    limits: Array  # Of those.
    in_use: tuple[int, int]  # The temperature and water responses.
    response_names: list[str]
    has_start: bool  # False if the start is another run's end.
    driven: WeatherFormulas | None
    zones: Zones | None
    driven_inputs: list[str]  # The constants that the driven rates use.

    @classmethod
    def of(cls, model: Model, varied: Collection[str], has_start: bool, linked: bool) -> "PreparedModel":
        layout = lay_out(model, varied, share_subpools=not linked)
        driven, zones, driven_inputs = None, None, []
        if model.structure.drivers:
            driven = driven_of(model, varied)
            zones = zones_of(model, layout, driven)
            driven_inputs = _driven_inputs(model, driven, zones)
            model = replace(model, parameters=driven.parameters)
        order = ordered(model.parameters, varied)
        varying = dependents(model.parameters, order, varied)
        values = Values(model.parameters, {}, Verdict(1))
        with np.errstate(all="ignore"):
            values.evaluate([name for name in order if name not in varying], {})
        if layout.co2 > _limits.COMPARTMENTS:
            raise model.structure.where.error(
                f"pools and sub-pools come to {layout.co2:,}, over the limit of {_limits.COMPARTMENTS}. "
                "Use fewer distinct DecayRate values."
            )
        own = [name for name in order if name in varying]
        in_use = climate_factors.responses_in_use(model, varied)
        return cls(
            model=model,
            layout=layout,
            constants=values.numbers,
            faults=values.verdict.faults,
            order=own,
            limits=closed_limits(model.parameters, own),
            in_use=in_use,
            response_names=climate_factors.response_parameters(model, layout, in_use),
            has_start=has_start,
            driven=driven,
            zones=zones,
            driven_inputs=driven_inputs,
        )

    @property
    def responses_vary(self) -> bool:
        return not set(self.order).isdisjoint(self.response_names)

    @property
    def factors_per_member(self) -> int:
        """How many numbers each member needs of its own in each step."""
        if self.responses_vary or (self.driven and self.driven.own):
            return len(self.zones.rate) if self.zones else len(self.layout.depths)
        return 0

    def response_numbers(self, numbers: Mapping[str, Number]) -> dict[str, Number]:
        return {name: numbers[name] for name in self.response_names if name in numbers}

    def build(self, count: int, given: Mapping[str, Array]) -> tuple[Values, Network, Array]:
        """The values, network and initial state of `count` members. Faults are in the values' verdict."""
        verdict = Verdict(count)
        verdict.faults += [replace(fault, mask=np.ones(count, bool)) for fault in self.faults]
        values = Values(self.model.parameters, dict(self.constants), verdict)
        with np.errstate(all="ignore"):
            if not values.evaluate_if_sound(self.order, given, self.limits):
                values.evaluate(self.order, given)
            values.read.update(self.response_names, ["SupplyScale", self.model.run_key("SupplyFactor")])
            for name in self.driven_inputs:
                values.need(name, "a rate's formula")
            if self.in_use[1] == 1:
                climate_factors.check_water_limits(values)
            compiled = network(self.model, self.layout, values)
            if self.has_start:
                return values, compiled, initial_state(self.model, self.layout, values)
        return values, compiled, np.zeros((self.layout.rows, count))
