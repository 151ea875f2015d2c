"""Spells a table `changes` out year by year, by the rules of docs/management.md. It shares no code with ctool.

A year is a dict of its crop, yield, straw, cover crop, factor and amendments. A row is a dict of its filled cells.
"""

import math

HAS_STRAW = {"winter_wheat", "oat", "oilseed_rape"}
COVERS_DECEMBER = {"winter_wheat", "oilseed_rape", "grass"}
KINDS = ("cattle_slurry", "compost")


class Clash(Exception):
    """Two equally particular rows set one thing to two values."""


def rank(row):
    return "field" in row, "only_with_crop" in row


def most_particular(rows):
    return [row for row in rows if rank(row) == max(map(rank, rows))]


def decided(rows, value, default):
    values = {value(row) for row in most_particular(rows)}
    if len(values) > 1:
        raise Clash
    return values.pop() if values else default


def is_due(row, year, changes_from):
    first = row.get("first_year", changes_from)
    return first <= year <= row.get("last_year", math.inf) and (year - first) % row.get("every_years", 1) == 0


def rows_that_can_act(rows, year, usual, changes_from):
    def has_something_to_swap(row):
        if "remove_amendment" not in row or "amendment_fresh_t_ha" not in row:
            return True
        return any(amount and row["remove_amendment"] in (kind, "all") for kind, amount in usual["amendments"].items())

    return [row for row in rows if is_due(row, year, changes_from) and has_something_to_swap(row)]


def crop_rows(rows, usual):
    return [row for row in rows if "crop" in row and row.get("only_with_crop", usual["crop"]) == usual["crop"]]


def has_room(crop, next_crop):
    return crop != "grass" and next_crop not in COVERS_DECEMBER


def amount_of(kind, rows, usual):
    def removes(row):
        return row.get("remove_amendment") in (kind, "all")

    def multiplies(row):
        return "amendment_factor" in row and row["amendment"] in (kind, "all")

    def adds(row):
        return "amendment_fresh_t_ha" in row and row["amendment"] == kind

    amount = usual["amendments"].get(kind, 0)
    deciders = most_particular([row for row in rows if removes(row) or multiplies(row) or adds(row)])
    for row in deciders:
        amount *= 0 if removes(row) else row["amendment_factor"] if multiplies(row) else 1
    return amount + sum(row["amendment_fresh_t_ha"] for row in deciders if adds(row))


def changed(rows, year, usual_of, changes_from):
    """The year under these rows, which all concern the field. `usual_of` gives the usual year for any year."""
    usual, usual_next = usual_of(year), usual_of(year + 1)
    due = rows_that_can_act(rows, year, usual, changes_from)
    planting = crop_rows(due, usual)
    crop, dry = decided(planting, lambda row: (row["crop"], row.get("yield_dm_t_ha")), (usual["crop"], usual["yield"]))
    acting = planting + [row for row in due if "crop" not in row and row.get("only_with_crop", crop) == crop]

    if yields := [row for row in acting if "crop" not in row and "yield_dm_t_ha" in row]:
        dry = decided(yields + most_particular(planting), lambda row: row["yield_dm_t_ha"], dry)
    straw = None
    if crop in HAS_STRAW:
        straw = decided([row for row in acting if "straw" in row], lambda row: row["straw"], usual["straw"])

    planting_next = crop_rows(rows_that_can_act(rows, year + 1, usual_next, changes_from), usual_next)
    next_crop = decided(planting_next, lambda row: row["crop"], usual_next["crop"])
    room, had_room = has_room(crop, next_crop), has_room(usual["crop"], usual_next["crop"])
    has_become_grass = crop == "grass" != usual["crop"]
    cover = "no" if has_become_grass or (had_room and not room) else usual["cover"]
    wanted = decided([row for row in acting if "cover_crop" in row], lambda row: row["cover_crop"], None)
    if wanted == "no" or (wanted and room):
        cover = wanted

    factors = most_particular([row for row in acting if "plant_carbon_factor" in row])
    extras = most_particular([row for row in acting if "extra_plant_c_t_ha" in row])
    return {
        "crop": crop,
        "yield": dry,
        "straw": straw,
        "cover": cover,
        "factor": math.prod(row["plant_carbon_factor"] for row in factors),
        "extra": sum(row["extra_plant_c_t_ha"] for row in extras),
        "amendments": {kind: amount_of(kind, acting, usual) for kind in KINDS},
    }
