"""The supply, yield and climate tables of a batch: opened before the template is read, and stored after it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from .._arrays import Indices
from .._errors import MessageLog, Where
from .._field.catalogue import read_catalogue
from .._field.inputs import OWN_CROPS_HINT
from .._field.practice import Practice
from .._field.yield_columns import AREAS, form_of, match_yield_columns
from .._model.description import Run
from .._model.prepared_run import PreparedRun
from .._names import Names
from .._setups.measured.carbon_units import TONNES_A_HECTARE, factor_between
from .._setups.reading import StandIn
from .._text.columns import Column
from . import climate_values, supply, yields
from .climate import ClimateTable, open_climate
from .fields import FieldIndex
from .job import StoredClimate, StoredSupply
from .management import management_records
from .request import BatchRequest
from .routing import Routing, routing_of, warn_of_template
from .supply import Dealer
from .tables import TableSource


@dataclass
class SupplyTable:
    """The table that gives the fields their supply: one of supplies, of yields or of a study's management."""

    source: TableSource
    columns: dict[str, Column]
    routing: Routing
    practice: Practice | None  # Turns yields or management into carbon. None for a table of supplies.


def _chain_to(last: str, starts_from: Mapping[str, str | None]) -> list[str]:
    """The names of the runs that lead up to the run `last`, in order and with that one."""
    chain = [last]
    while earlier := starts_from[chain[0]]:
        chain.insert(0, earlier)
    return chain


@dataclass
class BatchSources:
    """A batch's tables other than that of its fields. `stand_ins` opens them, and so fills in the rest."""

    request: BatchRequest
    log: MessageLog
    chain: list[str] = field(default_factory=list)  # The names of the runs that each field goes through.
    supply: SupplyTable | None = None
    climate: ClimateTable | None = None
    has_another_unit: bool = False  # Whether a run that gets supply is not in t C/ha. `store_supply` sets it.

    @property
    def has_corrected_yields(self) -> bool:
        """Whether ctool 0.1.0 made another supply of these yields. Ask once the supply is stored."""
        if self.supply is None or self.supply.practice is None or self.request.management:
            return False
        has_areas = not self.supply.columns.keys().isdisjoint(AREAS)
        return self.supply.practice.has_unmeasured_cover or has_areas or self.has_another_unit

    def _open_management(self, path: Path) -> SupplyTable:
        """Open a study's management, which feeds every run that a field goes through."""
        catalogue = read_catalogue(self.request.crops, self.log)
        source = TableSource.of(path, form_of(catalogue), self.log)
        columns = match_yield_columns(source.header, form_of(catalogue), self.log)
        routing = Routing(texts=dict.fromkeys(self.chain), average=dict.fromkeys(self.chain, False))
        return SupplyTable(source, columns, routing, Practice(catalogue, OWN_CROPS_HINT))

    def _open_yields(self, path: Path, runs: Names) -> SupplyTable:
        """Open a table of yields. Its supplies always get dates, since a rotation is laid out over each run."""
        catalogue = read_catalogue(self.request.crops, self.log)
        form = yields.form(catalogue)
        source = TableSource.of(path, form, self.log)
        columns = match_yield_columns(source.header, form, self.log)
        routing = routing_of(source, columns, runs, self.chain, self.log)
        routing = replace(routing, average=dict.fromkeys(routing.texts, False))
        return SupplyTable(source, columns, routing, Practice(catalogue, OWN_CROPS_HINT))

    def _open_supplies(self, path: Path, runs: Names) -> SupplyTable:
        """Open a table that gives each field's supplies as they are, by date and product."""
        source = TableSource.of(path, supply.FORM, self.log)
        columns = supply.read_columns(source, self.log)
        routing = routing_of(source, columns, runs, self.chain, self.log)
        return SupplyTable(source, columns, routing, practice=None)

    def _open_tables(self, runs: Names) -> None:
        """Open the tables that were given, and warn of the runs that get no rows of one."""
        request = self.request
        if request.management:
            self.supply = self._open_management(request.management)
        elif request.yields:
            self.supply = self._open_yields(request.yields, runs)
        elif request.supply:
            self.supply = self._open_supplies(request.supply, runs)
        if self.supply:
            warn_of_template(self.supply.routing, self.supply.source, "supply", self.chain, self.log)
        if request.climate:
            self.climate = open_climate(request.climate, runs, self.chain, self.log)
            warn_of_template(self.climate.routing, self.climate.source, "microclimate", self.chain, self.log)

    def _stand_in(self, run: str) -> StandIn:
        """What a run takes from the tables, in place of its own files."""
        has_supply = self.supply is not None and run in self.supply.routing.texts
        if self.climate and run in self.climate.routing.texts:
            return StandIn(supply=has_supply, climate=partial(self.climate.scan, run))
        return StandIn(supply=has_supply)

    def stand_ins(self, starts_from: Mapping[str, str | None]) -> dict[str, StandIn]:
        """Open the tables, and tell the control file's reader what each run in the chain takes from them.

        `starts_from` has every run's name, with that of the run which it starts from, or None.
        """
        runs = Names("run", starts_from)
        output_run = runs.require(self.request.run or list(starts_from)[-1], Where("--run"))
        self.chain = _chain_to(output_run, starts_from)
        self._open_tables(runs)
        return {run: self._stand_in(run) for run in self.chain}

    def _records(
        self, table: SupplyTable, dealers: Mapping[str, Dealer], scratch: Path
    ) -> Iterator[tuple[str, np.ndarray]]:
        """The table as arrays of `supply_record`, some rows at a time, each array with the name of its run.

        Yields and management become carbon in the template's unit. `dealers` has each run that gets supply, by name.
        """
        if table.practice is None:
            return supply.supply_records(table.source, table.columns, table.routing, dealers, self.log)
        if self.request.management:
            return management_records(
                source=table.source,
                columns=table.columns,
                scenario=self.request.scenario,
                dealers=dealers,
                practice=table.practice,
                scratch=scratch,
                log=self.log,
            )
        return yields.yield_records(
            source=table.source,
            columns=table.columns,
            routing=table.routing,
            dealers=dealers,
            practice=table.practice,
            log=self.log,
        )

    def store_supply(
        self, runs: Sequence[Run], index: FieldIndex, chunk_size: int, scratch: Path
    ) -> dict[str, StoredSupply]:
        """Check the supply, and write it to the scratch folder. The result has each run that gets some, by name."""
        table = self.supply
        if table is None:
            return {}
        self.has_another_unit = any(factor_between(TONNES_A_HECTARE, run.model.carbon_unit) != 1 for run in runs)
        dealers = {}
        for position, run in enumerate(runs):
            if run.name in table.routing.texts:
                average = table.routing.average[run.name]
                dealers[run.name] = Dealer(run, average, index, chunk_size, stem=scratch / f"supply{position}")
        for name, records in self._records(table, dealers, scratch):
            dealers[name].add(records)
        if table.practice and table.practice.defaults:
            self.log.note(table.source.origin, "defaults used: " + "; ".join(table.practice.defaults) + ".")
        self.log.raise_errors()
        return {name: dealer.finish(table.source.origin, self.log) for name, dealer in dealers.items()}

    def store_climate(
        self, prepared_runs: Sequence[PreparedRun], used: Indices, scratch: Path
    ) -> dict[str, StoredClimate]:
        """Check the climate, and write it to the scratch folder. The result has each run that gets it, by name.

        `used` has the positions of the series that some field has.
        """
        table = self.climate
        if table is None:
            return {}
        stored = {}
        for position, prepared_run in enumerate(prepared_runs):
            name = prepared_run.run.name
            if name in table.routing.texts:
                stored[name] = climate_values.store_climate(table, used, prepared_run, scratch / f"climate{position}")
        return stored
