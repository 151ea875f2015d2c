"""The supply, yield and climate tables of a batch: opened before the template is read, and stored after it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from .._arrays import Indices
from .._errors import MessageLog, Where
from .._field.catalogue import read_catalogue
from .._field.inputs import OWN_CROPS_HINT
from .._field.practice import Practice
from .._field.yield_columns import AREAS, form_of, match_yield_columns
from .._model.description import Run
from .._model.prepared_run import PreparedRun
from .._names import Names
from .._setups.reading import StandIn
from .._text.columns import Column
from . import climate, supply, yields
from .climate import ClimateTable
from .fields import FieldIndex
from .job import StoredClimate, StoredSupply
from .management import management_records
from .request import BatchRequest
from .routing import Routing, routing_of, warn_of_template
from .tables import TableSource


@dataclass
class SupplyTable:
    source: TableSource
    columns: dict[str, Column]
    routing: Routing
    practice: Practice | None  # If it is a table of yields or of management.


@dataclass
class BatchSources:
    request: BatchRequest
    log: MessageLog
    chain: list[str] = field(default_factory=list)  # The runs that each field goes through.
    supply: SupplyTable | None = None
    climate: ClimateTable | None = None

    @property
    def has_corrected_yields(self) -> bool:
        """Whether ctool 0.1.0 made another supply of these yields. Ask once the supply is stored."""
        if self.supply is None or self.supply.practice is None or self.request.management:
            return False
        return self.supply.practice.has_unmeasured_cover or not self.supply.columns.keys().isdisjoint(AREAS)

    def _open_management(self, path: Path) -> SupplyTable:
        """A study's management feeds every run that a field goes through."""
        catalogue = read_catalogue(self.request.crops, self.log)
        source = TableSource.of(path, replace(form_of(catalogue), sheet="management"), self.log)
        columns = match_yield_columns(source.header, form_of(catalogue), self.log)
        routing = Routing(texts=dict.fromkeys(self.chain), average=dict.fromkeys(self.chain, False))
        return SupplyTable(source, columns, routing, Practice(catalogue, OWN_CROPS_HINT))

    def _open_supply(self, runs: Names) -> SupplyTable | None:
        request, log, catalogue = self.request, self.log, None
        if request.management:
            return self._open_management(request.management)
        if request.yields:
            catalogue = read_catalogue(request.crops, log)
            source = TableSource.of(request.yields, yields.form(catalogue), log)
            columns = match_yield_columns(source.header, yields.form(catalogue), log)
        elif request.supply:
            source = TableSource.of(request.supply, supply.FORM, log)
            columns = supply.read_columns(source, log)
        else:
            return None
        routing = routing_of(source, columns, runs, self.chain, log)
        if catalogue:
            routing = Routing(routing.texts, dict.fromkeys(routing.texts, False))
        warn_of_template(routing, source, "supply", self.chain, log)
        practice = Practice(catalogue, OWN_CROPS_HINT) if catalogue else None
        return SupplyTable(source, columns, routing, practice)

    def stand_ins(self, starts_from: Mapping[str, str | None]) -> dict[str, StandIn]:
        runs = Names("run", starts_from)
        name: str | None = runs.require(self.request.run or list(starts_from)[-1], Where("--run"))
        while name:
            self.chain.insert(0, name)
            name = starts_from[name]
        self.supply, scans = self._open_supply(runs), {}
        if self.request.climate:
            self.climate = table = climate.open_climate(self.request.climate, runs, self.chain, self.log)
            warn_of_template(table.routing, table.source, "microclimate", self.chain, self.log)
            scans = {run: partial(table.scan, run) for run in table.routing.texts}
        supplied = self.supply.routing.texts if self.supply else {}
        return {run: StandIn(run in supplied, scans.get(run)) for run in self.chain}

    def store_supply(self, runs: Sequence[Run], index: FieldIndex, size: int, scratch: Path) -> dict[str, StoredSupply]:
        if (table := self.supply) is None:
            return {}
        dealers = {
            run.name: supply.Dealer(run, table.routing.average[run.name], index, size, scratch / f"supply{position}")
            for position, run in enumerate(runs)
            if run.name in table.routing.texts
        }
        source, columns, practice = table.source, table.columns, table.practice
        if practice is None:
            records = supply.supply_records(source, columns, table.routing, dealers, self.log)
        elif self.request.management:
            records = management_records(source, columns, self.request.scenario, dealers, practice, scratch, self.log)
        else:
            records = yields.yield_records(source, columns, table.routing, dealers, practice, self.log)
        for run, of_a_part in records:
            dealers[run].add(of_a_part)
        if practice and practice.defaults:
            self.log.note(source.origin, "defaults used: " + "; ".join(practice.defaults) + ".")
        self.log.raise_errors()
        return {run: dealer.finish(table.source.origin, self.log) for run, dealer in dealers.items()}

    def store_climate(
        self, prepared_runs: Sequence[PreparedRun], used: Indices, scratch: Path
    ) -> dict[str, StoredClimate]:
        return {
            prepared_run.run.name: climate.store_climate(
                self.climate, used, prepared_run, scratch / f"climate{position}"
            )
            for position, prepared_run in enumerate(prepared_runs)
            if self.climate and prepared_run.run.name in self.climate.routing.texts
        }
