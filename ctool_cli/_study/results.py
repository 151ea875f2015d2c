"""What a study found, and its tables as named columns."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Indices, Tick
from .._batch import executors
from .._errors import Report
from .._field import carbon
from .._frozen import frozen
from .._model.traps import odd_scales
from .chunk import run_chunk
from .interval import Limits
from .models import MEAN
from .portions import part_of, portion_of
from .preparation import Study

Columns: TypeAlias = dict[str, NDArray[Any]]
CO2_PER_CARBON = 44 / 12
_INPUTS = {
    "plant_top_c_t_ha": [carbon.TOP, carbon.ADDED_STRAW],
    "plant_sub_c_t_ha": [carbon.SUB, carbon.COVER_SUB],
    "cover_top_c_t_ha": [carbon.COVER_TOP],
    "manure_c_t_ha": [carbon.MANURE],
}
FIELDS_DRAWN = 6


def _mean(values: Array, weights: Array | float, axis: int) -> Array:
    """Of those that are not NaN."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nansum(values * weights, axis) / (~np.isnan(values) * weights).sum(axis))


@frozen
class Results:
    """The last model is the mean. NaN stands where a scenario or a model does not concern a field."""

    study: Study
    ends: Array  # [field, scenario, model]
    limits: Limits  # [field, scenario]: of the mean's effect at the end.
    inputs: Array  # [field, scenario, one of _INPUTS]: yearly means.
    scale: Array  # [field, model], without the mean.
    gains: Array  # [scenario, model, counted year]: the effect so far, over all fields by area.
    courses: Array  # [field, scenario, model, year of the run], for the first few fields.
    simulated: Array  # [observation, model]

    @property
    def models(self) -> list[str]:
        return [*(model.name for model in self.study.job.models), MEAN]

    @property
    def years(self) -> Indices:
        return self.study.fields.last - self.study.fields.first + 1

    @property
    def counted_years(self) -> Indices:
        """[field]: the years over which an effect has built up."""
        return self.study.fields.last - self.study.fields.counted_from + 1

    @property
    def has_areas(self) -> bool:
        return bool(np.nansum(self.study.fields.values["area_ha"]) > 0)

    @cached_property
    def effects(self) -> Array:
        return np.asarray(self.ends - self.ends[:, [self.study.job.baseline]])

    def _keys(self, field: Indices, scenario: Indices, model: Indices | None = None) -> Columns:
        texts = {"field": (self.study.fields.names, field), "scenario": (self.study.job.scenarios, scenario)}
        texts |= {} if model is None else {"model": (self.models, model)}
        return {name: np.array(names, object)[codes] for name, (names, codes) in texts.items()}

    def _is_judged(self, scenario: Indices, model: Indices) -> NDArray[np.bool_]:
        return np.asarray((model == len(self.models) - 1) & (scenario != self.study.job.baseline))

    def summary(self) -> Columns:
        field, scenario, model = cells = np.nonzero(~np.isnan(self.ends))
        effect = self.effects[cells]
        low, high = (np.where(self._is_judged(scenario, model), each[field, scenario], np.nan) for each in self.limits)
        return self._keys(field, scenario, model) | {
            "start_t_ha": self.study.fields.values["stock_t_ha"][field],
            "end_t_ha": self.ends[cells],
            "effect_t_ha": effect,
            "effect_co2_t_ha_yr": effect * CO2_PER_CARBON / self.counted_years[field],
            "low": low,
            "high": high,
        }

    def totals(self) -> Columns:
        """Over the fields that each scenario concerns. Their errors are taken to go together, so limits add up."""
        area, has = _weights(self.study)[:, None, None], ~np.isnan(self.ends)
        scenario, model = cells = np.nonzero(has.any(axis=0))
        yearly = CO2_PER_CARBON / self.counted_years[:, None, None]
        start = np.where(has, self.study.fields.values["stock_t_ha"][:, None, None], np.nan)
        first, end, effect, co2 = (
            _mean(each, area, 0)[cells] for each in (start, self.ends, self.effects, self.effects * yearly)
        )
        low, high, co2_low, co2_high = (
            np.where(self._is_judged(scenario, model), _mean(limit[:, :, None] * factor, area, 0)[scenario, 0], np.nan)
            for factor in (1, yearly)
            for limit in self.limits
        )
        hectares = (has * area).sum(axis=0)[cells] * (1 if self.has_areas else np.nan)
        keys = {name: column for name, column in self._keys(0 * model, scenario, model).items() if name != "field"}
        return keys | {
            "fields": has.sum(axis=0)[cells],
            "area_ha": hectares,
            "start_t_ha": first,
            "end_t_ha": end,
            "effect_t_ha": effect,
            "low": low,
            "high": high,
            "effect_co2_t_ha_yr": co2,
            "effect_t": effect * hectares,
            "effect_co2_t_yr": co2 * hectares,
            "low_co2_t_yr": co2_low * hectares,
            "high_co2_t_yr": co2_high * hectares,
        }

    def comparison(self) -> Columns:
        observed = self.study.observed
        keys = self._keys(observed.field, observed.scenario) | {"year": observed.year, "observed_t_ha": observed.stock}
        return keys | {f"{name}_t_ha": values for name, values in zip(self.models, self.simulated.T, strict=True)}

    def yearly(self) -> Iterator[Columns]:
        """Chunk by chunk, as in the next."""
        first = 0
        for chunk in range(self.study.chunks):
            stocks = part_of(self.study.job, chunk).stocks
            field, scenario, model, year = cells = np.nonzero(~np.isnan(stocks))
            years = self.study.fields.first[first + field] + year
            yield self._keys(first + field, scenario, model) | {"year": years, "stock_t_ha": stocks[cells]}
            first += len(stocks)

    def yearly_inputs(self) -> Iterator[Columns]:
        first = 0
        for chunk in range(self.study.chunks):
            portion = portion_of(self.study.job, chunk)
            within = np.arange(portion.codes.shape[2]) < self.years[first : first + len(portion.names), None, None]
            field, scenario, year = cells = np.nonzero(portion.has[:, :, None] & within)
            codes, inputs = portion.codes[cells], portion.inputs
            texts = {name: column[codes] for name, column in inputs.texts.items()}
            leading = {"year": self.study.fields.first[first + field] + year, "crop": texts.pop("crop")}
            amounts = {name: inputs.amounts[:, kinds].sum(axis=1)[codes] for name, kinds in _INPUTS.items()}
            of_models = {
                "model_plant_c_t_ha": portion.model_plant_carbon()[cells],
                "model_manure_c_t_ha": portion.model_manure_carbon()[cells],
            }
            yield self._keys(first + field, scenario) | leading | amounts | texts | of_models
            first += len(portion.names)


def joined(parts: Iterator[Columns]) -> Columns:
    found = list(parts)
    return {name: np.concatenate([part[name] for part in found]) for name in found[0]}


def _weights(study: Study) -> Array:
    area = study.fields.values["area_ha"]
    return area if np.nansum(area) > 0 else np.ones(len(area))


def _warn_of_starts(
    study: Study, scale: Array, is_unfed: NDArray[np.bool_], is_unheld: NDArray[np.bool_], report: Report
) -> None:
    fields, where = study.fields, study.fields.lines.origin
    if is_unfed.any():
        report.warn(
            where,
            f"the baseline brings no carbon to {fields.some(is_unfed.sum(axis=1) > 0)}, "
            "so each model starts from its usual shares.",
        )
    for number, model in enumerate(study.job.models):
        if is_unheld[:, number].any():
            report.warn(
                where, f"in {model.name}, no plant input holds the stock of {fields.some(is_unheld[:, number])}."
            )
        if (odd := odd_scales(scale[:, number])).any():
            factor = scale[odd, number][0]
            report.warn(
                where, f"to hold the stock of {fields.some(odd)}, {model.name} multiplies plant input by {factor:.2g}."
            )


def results_of(study: Study, workers: int | str, tick: Tick, say: Callable[[str], None], report: Report) -> Results:
    """Runs the chunks, and sums them up."""
    job, fields, observed, first = study.job, study.fields, study.observed, 0
    for _ in executors.execute(partial(run_chunk, job), range(study.chunks), workers, say):
        tick(1)
    years, models, pieces = fields.last - fields.first + 1, len(job.models) + 1, []
    gained, areas = np.zeros((2, len(job.scenarios), models, int((fields.last - fields.counted_from).max()) + 1))
    simulated = np.repeat(fields.values["stock_t_ha"][observed.field, None], models, axis=1)
    for chunk in range(study.chunks):
        part, portion = part_of(job, chunk), portion_of(job, chunk)
        stocks, some = part.stocks, slice(first, first + len(part.stocks))
        effects, area = stocks - stocks[:, [job.baseline]], _weights(study)[some, None, None, None]
        lead = (fields.counted_from - fields.first)[some]
        for skipped in np.unique(lead).tolist():
            counted = effects[lead == skipped, ..., skipped : skipped + gained.shape[2]]
            gained[..., : counted.shape[3]] += np.nansum(counted * area[lead == skipped], axis=0)
            areas[..., : counted.shape[3]] += (~np.isnan(counted) * area[lead == skipped]).sum(axis=0)
        year = observed.year - fields.first[observed.field]
        own = (observed.field >= some.start) & (observed.field < some.stop) & (year >= 0)
        simulated[own] = stocks[observed.field[own] - first, observed.scenario[own], :, year[own]]
        of_years = np.column_stack([portion.inputs.amounts[:, kinds].sum(axis=1) for kinds in _INPUTS.values()])
        means = of_years[portion.codes].sum(axis=2)
        ends = stocks[np.arange(len(stocks)), :, :, years[some] - 1]
        low, high = (each[np.arange(len(stocks)), :, years[some] - 1] for each in part.limits)
        pieces.append((ends, low, high, means / years[some, None, None], part.scale, part.is_unfed, part.is_unheld))
        first = some.stop
    ends, low, high, inputs, scale, is_unfed, is_unheld = map(np.concatenate, zip(*pieces, strict=True))
    _warn_of_starts(study, scale, is_unfed, is_unheld, report)
    courses = part_of(job, 0).stocks[:FIELDS_DRAWN]
    return Results(
        study, ends, Limits(low, high), inputs, scale, gained / np.where(areas > 0, areas, np.nan), courses, simulated
    )
