"""Which row of the engine's state is what, and how table columns follow from the rows."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .description import Model
from .isotopes import Isotope


@frozen
class StateLayout:
    """Rows: the pools, their further sub-pools, CO2, and then the same again for the isotope."""

    pool: Indices  # [compartment]
    rate: tuple[str | None, ...]  # [compartment]: its `DecayRate`, or None for the pool's own rate
    subpool: dict[str, int]  # The compartment of each `DecayRate`.
    depths: tuple[str | None, ...]  # [zone]: its `Depth`, or None for air temperature
    zone: Indices  # [pool]
    isotope: Isotope | None
    groups: dict[str, list[int]]  # The rows of each carbon column of the detail table.

    @property
    def co2(self) -> int:
        return len(self.pool)

    @property
    def isotope_offset(self) -> int:
        return self.co2 + 1

    @property
    def rows(self) -> int:
        return self.isotope_offset * (2 if self.isotope else 1)

    def columns(self) -> dict[str, tuple[str, bool]]:
        """The detail table's columns after the date: for each, its group and whether it is an isotope value."""
        columns = {}
        for name in self.groups:
            columns[name] = (name, False)
            if self.isotope:
                columns[f"{name}.{self.isotope.unit}"] = (name, True)
        return columns

    def sums(self, quantities: Sequence[tuple[str, bool]]) -> Array:
        """[quantity, row]: adds up the carbon of a group, or its isotope content."""
        matrix = np.zeros((len(quantities), self.rows))
        for position, (name, of_isotope) in enumerate(quantities):
            matrix[position, np.array(self.groups[name]) + of_isotope * self.isotope_offset] = 1
        return matrix


def lay_out(model: Model, varied: Collection[str], share_subpools: bool) -> StateLayout:
    """Rates or depths that are written alike share a compartment or zone, unless they are `varied`.

    Runs linked by `StartFrom` do not `share_subpools`, as the other run may give those products different rates.
    """
    pools, parameters = model.structure.pools, model.parameters

    def identity(name: str) -> Hashable:
        return name if name in varied else parameters[name].value

    members = list(range(len(pools)))
    rates: list[str | None] = [None] * len(pools)
    known = {(i, identity(p.key("DecompositionRate"))): i for i, p in enumerate(pools) if p.kind == "AddedMatter"}
    subpool = {}
    for pool, rate in model.subpools:
        subpool[rate] = known.setdefault((pool, identity(rate) if share_subpools else rate), len(members))
        if subpool[rate] == len(members):
            members.append(pool)
            rates.append(rate)

    has_wave = identity("TemperatureAmplitude") != 0
    keys = [identity(pool.key("Depth")) if has_wave else None for pool in pools]
    depths = {key: None if key is None else pool.key("Depth") for key, pool in zip(keys, pools, strict=True)}

    groups = {pool.name: [row for row, member in enumerate(members) if member == i] for i, pool in enumerate(pools)}
    groups |= {"CO2": [len(members)], "TotalC": list(range(len(members)))}
    for layer in model.structure.layers:
        groups[layer] = [row for row, member in enumerate(members) if pools[member].layer == layer]
    zone = np.array([list(depths).index(key) for key in keys])
    return StateLayout(np.array(members), tuple(rates), subpool, tuple(depths.values()), zone, model.isotope, groups)


@frozen
class Selection:
    """Chosen columns of the detail table, and the sums of rows that they are made from."""

    columns: dict[str, tuple[str, bool]]
    quantities: list[tuple[str, bool]]
    sums: Array
    isotope: Isotope | None

    @classmethod
    def of(cls, layout: StateLayout, names: Sequence[str] | None = None) -> "Selection":
        columns = layout.columns()
        if names is not None:
            columns = {name: columns[name] for name in names}
        quantities = list(dict.fromkeys(q for group, z in columns.values() for q in ((group, False), (group, z))))
        return cls(columns, quantities, layout.sums(quantities), layout.isotope)

    def amount(self, record: Array, group: str, of_isotope: bool = False) -> Array:
        part: Array = record[self.quantities.index((group, of_isotope))]
        return part

    def difference_co2(self, record: Array) -> None:
        """Turn cumulated CO2 in `record[quantity, ..., row]` into the release since the row before."""
        for position, (group, _) in enumerate(self.quantities):
            if group == "CO2":
                record[position] = np.diff(record[position], prepend=record[position, ..., :1])

    def table(self, record: Array) -> dict[str, Array]:
        table = {}
        for name, (group, of_isotope) in self.columns.items():
            table[name] = self.amount(record, group)
            if of_isotope and self.isotope:
                table[name] = self.isotope.value(self.amount(record, group, True), table[name])
        return table
