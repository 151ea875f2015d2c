"""Which row of the engine's state is what, and how table columns follow from the rows."""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .description import Model
from .isotopes import Isotope


class Quantity(NamedTuple):
    """A sum over the rows of a group: a pool, a layer, CO2 or TotalC."""

    group: str
    of_isotope: bool  # Whether it is the group's isotope content, and not its carbon.


@frozen
class StateLayout:
    """The rows of the state: the compartments, CO2, and then the same again for the isotope.

    The compartments are the pools in their order, and then the further sub-pools, which have a `DecayRate` each.
    """

    pool: Indices  # [compartment]: the position of its pool.
    rate: tuple[str | None, ...]  # [compartment]: its `DecayRate` parameter, or None for the pool's own rate.
    subpool: dict[str, int]  # The compartment of each `DecayRate` parameter. Several may have the same.
    depths: tuple[str | None, ...]  # [zone]: its `Depth` parameter, or None if it has the air's temperature.
    zone: Indices  # [pool]
    isotope: Isotope | None
    groups: dict[str, list[int]]  # The carbon rows of each pool, of CO2, of TotalC and of each layer.

    @property
    def co2(self) -> int:
        """The row of CO2, which is also the number of compartments."""
        return len(self.pool)

    @property
    def isotope_offset(self) -> int:
        """How many rows after its carbon the isotope content of a compartment, or of CO2, lies."""
        return self.co2 + 1

    @property
    def rows(self) -> int:
        return self.isotope_offset * (2 if self.isotope else 1)

    def row_of(self, pool: str, rate: str | None) -> int:
        """The carbon row of the sub-pool with this `DecayRate` parameter or, for None, the named pool's own row."""
        return self.groups[pool][0] if rate is None else self.subpool[rate]

    def columns(self) -> dict[str, Quantity]:
        """The detail table's columns after the date, by their headings, with what each shows."""
        columns = {}
        for group in self.groups:
            columns[group] = Quantity(group, of_isotope=False)
            if self.isotope:
                columns[f"{group}.{self.isotope.unit}"] = Quantity(group, of_isotope=True)
        return columns

    def sums(self, quantities: Sequence[tuple[str, bool]]) -> Array:
        """The matrix [quantity, row] that adds up each `Quantity` from a state."""
        matrix = np.zeros((len(quantities), self.rows))
        for position, (group, of_isotope) in enumerate(quantities):
            offset = self.isotope_offset if of_isotope else 0
            matrix[position, np.array(self.groups[group]) + offset] = 1
        return matrix


@frozen
class _Compartments:
    """A model's pools and sub-pools, with the meanings that `StateLayout` gives these fields."""

    pool: list[int]
    rate: list[str | None]
    subpool: dict[str, int]


def _likeness(model: Model, varied: Collection[str], name: str) -> Hashable:
    """A key that is equal for parameters that are written alike. One that is `varied` is like no other."""
    return name if name in varied else model.parameters[name].value


def _compartments(model: Model, varied: Collection[str], share_subpools: bool) -> _Compartments:
    """A compartment for each pool and each `DecayRate`. With `share_subpools`, a pool's like rates have only one."""
    pools = model.structure.pools
    compartments = _Compartments(pool=list(range(len(pools))), rate=[None] * len(pools), subpool={})
    row_of_rate = {
        (position, _likeness(model, varied, pool.key("DecompositionRate"))): position
        for position, pool in enumerate(pools)
        if pool.kind == "AddedMatter"
    }
    for position, rate in model.subpools:
        key = (position, _likeness(model, varied, rate) if share_subpools else rate)
        if key not in row_of_rate:
            row_of_rate[key] = len(compartments.pool)
            compartments.pool.append(position)
            compartments.rate.append(rate)
        compartments.subpool[rate] = row_of_rate[key]
    return compartments


def _depth_zones(model: Model, varied: Collection[str]) -> tuple[tuple[str | None, ...], Indices]:
    """Group the pools by depth. Returns each zone's `Depth` parameter, or None for the air, and each pool's zone."""
    has_wave = _likeness(model, varied, "TemperatureAmplitude") != 0
    keys = []
    depths: dict[Hashable, str | None] = {}
    for pool in model.structure.pools:
        key = _likeness(model, varied, pool.key("Depth")) if has_wave else None
        keys.append(key)
        depths[key] = None if key is None else pool.key("Depth")
    zones = list(depths)
    return tuple(depths.values()), np.array([zones.index(key) for key in keys])


def _groups(model: Model, pool_of_row: Sequence[int]) -> dict[str, list[int]]:
    """The carbon rows of each pool, of CO2, of TotalC and of each layer, given the pool of each compartment."""
    pools = model.structure.pools
    groups: dict[str, list[int]] = {pool.name: [] for pool in pools}
    for row, position in enumerate(pool_of_row):
        groups[pools[position].name].append(row)
    groups["CO2"] = [len(pool_of_row)]
    groups["TotalC"] = list(range(len(pool_of_row)))
    for layer in model.structure.layers:
        groups[layer] = [row for row, position in enumerate(pool_of_row) if pools[position].layer == layer]
    return groups


def lay_out(model: Model, varied: Collection[str], share_subpools: bool) -> StateLayout:
    """A model's rows. Rates or depths that are written alike share a compartment or zone, unless they are `varied`.

    Runs linked by `StartFrom` do not `share_subpools`, as the other run may give those products different rates.
    """
    compartments = _compartments(model, varied, share_subpools)
    depths, zone = _depth_zones(model, varied)
    return StateLayout(
        pool=np.array(compartments.pool),
        rate=tuple(compartments.rate),
        subpool=compartments.subpool,
        depths=depths,
        zone=zone,
        isotope=model.isotope,
        groups=_groups(model, compartments.pool),
    )


@frozen
class Selection:
    """Chosen columns of the detail table, and the sums of rows that they are made from."""

    columns: dict[str, Quantity]  # What each column shows, by its heading.
    quantities: list[Quantity]  # What must be recorded for them, in the order of the record's first axis.
    sums: Array  # [quantity, row]
    isotope: Isotope | None

    @classmethod
    def of(cls, layout: StateLayout, names: Sequence[str] | None = None) -> "Selection":
        """The columns with these headings, or all columns for None."""
        columns = layout.columns()
        if names is not None:
            columns = {name: columns[name] for name in names}
        needed = []
        for quantity in columns.values():
            needed += [Quantity(quantity.group, of_isotope=False), quantity]  # An isotope value needs the carbon too.
        quantities = list(dict.fromkeys(needed))
        return cls(columns, quantities, sums=layout.sums(quantities), isotope=layout.isotope)

    def amount(self, record: Array, group: str, of_isotope: bool = False) -> Array:
        """The part of `record[quantity, ...]` that holds a group's carbon, or its isotope content."""
        part: Array = record[self.quantities.index(Quantity(group, of_isotope))]
        return part

    def difference_co2(self, record: Array) -> None:
        """Turn cumulated CO2 in `record[quantity, ..., kept step]` into the release since the kept step before."""
        for position, quantity in enumerate(self.quantities):
            if quantity.group == "CO2":
                record[position] = np.diff(record[position], prepend=record[position, ..., :1])

    def table(self, record: Array) -> dict[str, Array]:
        """The columns, from `record[quantity, ...]`. Isotope contents become values in the run's unit."""
        table = {}
        for name, (group, of_isotope) in self.columns.items():
            carbon = self.amount(record, group)
            if of_isotope and self.isotope:
                table[name] = self.isotope.value(self.amount(record, group, of_isotope=True), carbon)
            else:
                table[name] = carbon
        return table
