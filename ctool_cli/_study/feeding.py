"""From years of weather and carbon to a model's run. Arrays are [member, year, ...]."""

from collections.abc import Mapping

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._field import allometry
from .._field.catalogue import FALLOW
from .._field.yields import ADDED_STRAW, COVER_SUB, COVER_TOP, MANURE, SUB, TOP
from .._frozen import frozen
from .._model.description import Climate, Run, Supply
from .._model.factors import responses_in_use
from .._model.timeline import Timeline, regular
from .._setups.in_memory import plain_run
from .._setups.microclimate import driven_climate
from .models import COVER, StudyModel

_TOPSOIL_SHARES, _USUAL_TOPSOIL_SHARE = {"winter_wheat": 0.7, "grass": 0.9}, 0.8
"""Of the roots."""
_COVERED = {"winter_wheat": (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12), "grass": range(1, 13), FALLOW: ()}
_USUALLY_COVERED, _UNDER_A_COVER_CROP = range(4, 9), range(9, allometry.COVER_MONTH + 1)


@frozen
class Years:
    first: int
    weather: Mapping[str, Array]  # [member, year, month]
    carbon: Array  # [member, year, kind of `ctool supply`]
    crop: Indices  # Among `crops`.
    crops: list[str]


def _cover(years: Years) -> Array:
    def among(months: object) -> Mask:
        return np.isin(np.arange(1, 13), np.array(months))

    of_crops = np.array([among(_COVERED.get(crop, _USUALLY_COVERED)) for crop in years.crops])[years.crop]
    return np.asarray(of_crops | (among(_UNDER_A_COVER_CROP) & (years.carbon[:, :, COVER_TOP, None] > 0)), float)


def _shoots_and_roots(top: Array, sub: Array, topsoil_share: Array | float) -> tuple[Array, Array]:
    roots = np.minimum(top, sub * topsoil_share / (1 - topsoil_share))
    return top - roots, roots


def _supply(model: StudyModel, first: int, carbon: Array, crop: Indices, crops: list[str]) -> Supply:
    share = np.array([_TOPSOIL_SHARES.get(name, _USUAL_TOPSOIL_SHARE) for name in crops])[crop]
    products = np.array([model.products_for(name) for name in crops])[crop]
    of_crop = _shoots_and_roots(carbon[..., TOP] + carbon[..., ADDED_STRAW], carbon[..., SUB], share)
    of_cover = _shoots_and_roots(carbon[..., COVER_TOP], carbon[..., COVER_SUB], _USUAL_TOPSOIL_SHARE)
    plant_months = allometry.PLANT_MONTHS if model.months == 1 else {7: 1.0}
    slots = [(allometry.MANURE_MONTH, products[..., 2], carbon[..., MANURE])]
    slots += [
        (month, products[..., kind], part * of_crop[kind]) for month, part in plant_months.items() for kind in (0, 1)
    ]
    slots += [
        (allometry.COVER_MONTH, np.full_like(crop, model.products_for("")[kind]), of_cover[kind]) for kind in (0, 1)
    ]

    amounts = np.stack([amount for _, _, amount in slots], axis=-1)
    listed = amounts > 0
    listed[:, :, 1] |= ~listed.any(axis=2)  # A year without any gets a line of 0, to say that it is meant.
    dates = _calendar.to_date(first + np.arange(crop.shape[1])[:, None], np.array([month for month, _, _ in slots]))
    return Supply(
        average=False,
        date=np.broadcast_to(dates, listed.shape)[listed],
        product=np.stack([product for _, product, _ in slots], axis=-1)[listed],
        amount=amounts[listed],
        content=None,
        owner=np.repeat(np.arange(len(crop)), listed.sum(axis=(1, 2))),
        owners=len(crop),
    )


def run_of(model: StudyModel, years: Years, before: tuple[Array, Indices]) -> Run:
    """`before` are the carbon and crop of the year before the first, for a model with a delay."""
    carbon, crop, count = years.carbon, years.crop, len(years.crop)
    if model.delay:
        carbon = np.concatenate([before[0][:, None], carbon[:, :-1]], axis=1)
        crop = np.concatenate([before[1][:, None], crop[:, :-1]], axis=1)
    span = int(_calendar.to_date(years.first)), int(_calendar.to_date(years.first + crop.shape[1]))
    months = regular(*span, 1, None)
    timeline = regular(*span, model.months, None).over(Timeline(months.edges, np.arange(months.steps)))
    columns = {
        name: (_cover(years) if column == COVER else years.weather[column]).reshape(count, -1)
        for name, column in model.weather.items()
    }
    structure, dates = model.model.structure, months.edges[:-1]
    if structure.drivers:
        climate = driven_climate(dates, False, columns, structure, responses_in_use(model.model))
    else:
        climate = Climate(dates, False, columns.get("temperature"), columns.get("water"))
    supply = _supply(model, years.first, carbon, crop, years.crops)
    return plain_run(model.name, structure.where, model.model, timeline, climate, supply)
