"""The carbon that each row of a table of yields brings to the soil."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import quoted
from .._frozen import frozen
from .._text.cells import MISSING, NUMBER
from .._text.headings import spelling
from .._text.table import Table
from . import allometry
from .catalogue import FALLOW, STRAW, Catalogue, name_in, unknown
from .yield_columns import DIRECT, LABELS, YIELDS, amendment_columns

TOP, SUB, COVER_TOP, COVER_SUB, ADDED_STRAW, MANURE = KINDS = range(6)
"""The kinds of carbon input."""
_SHARE_REMOVED = dict.fromkeys(("removed", "harvested", "baled"), 1.0) | dict.fromkeys(
    ("left", "incorporated", "retained"), 0.0
)
NONE = frozenset(("no", "n", "none", "false", "0", "nej", ""))
"""What a user may write for no cover crop or amendment."""
_YES = frozenset(("yes", "y", "true", "1", "x", "ja"))
_LEY_ROOT_SHARE = 0.4


@frozen
class Carbon:
    crops: list[str]  # [row]: as the catalogue names it; empty for a row without one.
    amounts: Array  # [row, kind], t C/ha
    d13c: Array | None  # [row, kind]
    defaults: list[str]  # Each figure that came from us and not from the table.


def groups(texts: Sequence[str]) -> Iterator[tuple[str, Indices]]:
    """Each distinct text, with its rows."""
    codes: dict[str, int] = {}
    positions = np.array([codes.setdefault(text, len(codes)) for text in texts], np.int64)
    rows = np.split(np.argsort(positions, kind="stable"), np.cumsum(np.bincount(positions))[:-1])
    return zip(codes, rows, strict=False)


@dataclass
class _Reader:
    table: Table
    catalogue: Catalogue
    amounts: Array
    defaults: dict[str, None]

    def refuse(self, name: str, rows: Indices | Mask, message: str | Callable[[int], str]) -> None:
        bad = np.zeros(len(self.table), bool)
        bad[rows] = True
        self.table.place(name).refuse(bad, self.table.report, message if callable(message) else lambda _: message)

    def amount(self, name: str, usual: float, limit: float, unit: str) -> Array:
        """An optional column in t/ha, with NaN where it is empty."""
        values, place = self.table.within(name, 0, default=math.nan), self.table.place(name)
        in_kg = f"If it is in kg, name the column {name.replace('_t_ha', '_kg_ha')}."
        self.refuse(name, values > limit, lambda i: f"{name} is {values[i]:g} {unit}/ha. {in_kg}")
        fresh = "" if "fresh" in name else " Is it fresh weight?"
        place.doubt(
            (values > usual) & (values <= limit),
            self.table.report,
            lambda i: f"{name} is {values[i]:g} {unit}/ha, which is much.{fresh} {in_kg}",
        )
        return values

    def dry_matter(self) -> Array:
        """t/ha, from the one yield column that each row fills. NaN where it fills none."""
        table = self.table
        share = table.within("dry_matter_pct", 1.01, 100, math.nan, "It is in percent: for 85 % write 85.") / 100
        dry, filled = np.full(len(table), math.nan), np.zeros(len(table), int)
        for name in (name for name in YIELDS if name in table):
            values, place = table.within(name, 0, default=math.nan) * YIELDS[name], table.place(name)
            if "fresh" in name:
                lacking = (values > 0) & ~table.filled("dry_matter_pct")
                self.refuse(name, lacking, "a fresh yield needs dry_matter_pct. Add it, such as 85 for grain.")
                values = values * np.nan_to_num(share)

            def finding(row: int, values: Array = values) -> str:
                return f"the yield is {values[row]:g} t dry matter/ha."

            place.refuse(values > 100, table.report, lambda i: f"{finding(i)} If it is in kg, name the column so.")
            place.doubt((values > 25) & (values <= 100), table.report, lambda i: f"{finding(i)} Is it fresh weight?")
            place.doubt((values > 0) & (values < 0.05), table.report, lambda i: f"{finding(i)} Check its unit.")
            dry = np.where(table.filled(name), np.nan_to_num(values), dry)
            filled += table.filled(name)
        self.refuse("", filled > 1, "the row has more than one yield. Keep one.")
        return dry

    def share_removed(self, rows: Indices, needed: bool) -> Array:
        """ζ of the `rows`. Unless it is `needed`, an empty cell is 0."""
        shares = np.zeros(len(rows))
        cells = self.table.cells.get("straw")
        for text, some in groups([cells[row] if cells else "" for row in rows.tolist()]):
            share = float(text.replace(",", ".")) if NUMBER.fullmatch(text) and text.isascii() else math.nan
            share = 0.0 if text in MISSING and not needed else _SHARE_REMOVED.get(spelling(text), share)
            if 0 <= share <= 1:
                shares[some] = share
            else:
                remedy = "Write 'removed', 'left', or the share removed, from 0 to 1."
                self.refuse("straw", rows[some], f"straw is {quoted(text)}. {remedy}")
        return shares

    def add_crop(self, name: str, rows: Indices, dry: Array, straw: Array) -> None:
        crop, table = self.catalogue.crops[name], self.table
        self.refuse("crop", rows[np.isnan(dry[rows])], f"{name} has no yield. Give one; 0 is a failed crop.")
        removed = self.share_removed(rows, needed=crop.straw_ratio > 0)
        self.amounts[rows, TOP], self.amounts[rows, SUB] = allometry.plant_carbon(crop, dry[rows], removed, straw[rows])
        self.defaults[
            f"{name}: harvest index {crop.harvest_index:g}, straw ratio {crop.straw_ratio:g}, root share "
            f"{crop.root_share:g}, topsoil share {crop.topsoil_share:g}, carbon share {crop.carbon_share:g} "
            f"({crop.source})"
        ] = None
        if not crop.straw_ratio and crop.root_share >= _LEY_ROOT_SHARE:
            table.place("straw").take(rows).doubt(
                table.filled("straw")[rows] & (removed < 1) & np.isnan(straw[rows]),
                table.report,
                lambda _: (
                    f"{name} has no straw, so leaving it changes nothing: its yield counts as carted off. "
                    "For growth that stays in the field, write the crop as 'cover_crop' or 'ryegrass'."
                ),
            )

    def add_cover(self, name: str, rows: Indices, measured: Array, removed: Array) -> None:
        cover = self.catalogue.covers[name]
        top, sub = allometry.cover_carbon(cover, np.where(np.isnan(measured), cover.shoots, measured), removed)
        self.amounts[rows, COVER_TOP] += top
        self.amounts[rows, COVER_SUB] += sub
        self.defaults[
            f"{name}: root share {cover.root_share:g}, topsoil share {cover.topsoil_share:g}, "
            f"carbon share {allometry.CARBON_SHARE:g} ({cover.source})"
        ] = None
        if np.isnan(measured).any():
            self.defaults[f"{name}: {cover.shoots:g} t dry matter/ha of shoots (Seitz et al. 2022, after 180 days)"] = (
                None
            )

    def crops(self) -> list[str]:
        """Add the rows' main crops, or their plant carbon as given, and return the crops' names."""
        table, catalogue = self.table, self.catalogue
        dry, straw = self.dry_matter(), self.amount("straw_dm_t_ha", 20, 100, "t dry matter")
        for kind, column in zip((TOP, SUB), DIRECT, strict=True):
            self.amounts[:, kind] = np.nan_to_num(self.amount(column, 15, 100, "t carbon"))
        direct = table.filled(DIRECT[0]) | table.filled(DIRECT[1])
        self.refuse(DIRECT[0], direct & ~np.isnan(dry), "the row has both a yield and plant carbon. Keep one.")
        self.refuse(DIRECT[0], direct & ~table.filled(DIRECT[0]), f"{DIRECT[0]} has no value. Give one, or 0.")
        if (direct & ~table.filled(DIRECT[1])).any():
            self.defaults[f"no carbon to the subsoil where {DIRECT[1]} is not given"] = None

        known: Mapping[str, object] = {FALLOW: None, **catalogue.covers, **catalogue.crops}
        names = np.full(len(table), "", object)
        for text, every in groups(table.texts("crop", required=False)):
            name, rows = name_in(text, catalogue.crops) or name_in(text, known), every[~direct[every]]
            names[every] = name or text
            if name not in catalogue.crops or len(rows) < len(every):
                astray = every[(direct[every] | (name not in catalogue.crops)) & (straw[every] > 0)]
                self.refuse(
                    "straw_dm_t_ha", astray, "a straw yield needs a crop with a yield. Use added_straw_dm_t_ha."
                )
            if not len(rows):
                continue
            if name in catalogue.crops:
                self.add_crop(name, rows, dry, straw)
            elif name in catalogue.covers:
                self.add_cover(name, rows, dry[rows], self.share_removed(rows, needed=False))
            elif name == FALLOW:
                self.refuse("crop", rows[dry[rows] > 0], f"{text} has a yield. Name the crop, or remove the yield.")
            elif text:
                self.refuse("crop", rows, f"{unknown('crop', text, known)} --crops adds your own.")
            else:
                idle = ~np.isnan(dry[rows]) | ~self.amounts[rows].any(axis=1)
                self.refuse("crop", rows[idle], "crop is empty. Fill it in; write 'fallow' for no crop.")
        return list(names)

    def cover_crops(self) -> None:
        """Those that stand beside a row's main crop."""
        covers, shoots = self.catalogue.covers, self.amount("cover_dm_t_ha", 10, 100, "t dry matter")
        for text, rows in groups(self.table.texts("cover_crop", required=False)):
            if text in MISSING:
                text, rows = "yes", rows[shoots[rows] > 0]
            if spelling(text) in NONE or not len(rows):
                continue
            if name := "cover_crop" if spelling(text) in _YES else name_in(text, covers):
                self.add_cover(name, rows, shoots[rows], np.zeros(len(rows)))
            else:
                self.refuse("cover_crop", rows, f"{unknown('cover crop', text, covers)} 'yes' is one of any kind.")

    def add_amendment(self, name: str | None, rows: Indices, fresh: Array, share: Array, carbon: Array) -> None:
        """`share` is the carbon in the `fresh` weight. Each of the three is NaN where it is not given."""
        fresh, share = np.nan_to_num(fresh[rows]), share[rows]
        if name and ((fresh > 0) & np.isnan(share)).any():
            amendment = self.catalogue.amendments[name]
            share = np.where(np.isnan(share), amendment.carbon_share, share)
            self.defaults[
                f"{name}: {1000 * amendment.carbon_share:g} kg carbon in a fresh tonne ({amendment.source})"
            ] = None
        self.amounts[rows, ADDED_STRAW if name == STRAW else MANURE] += fresh * np.nan_to_num(share) + np.nan_to_num(
            carbon[rows]
        )

    def _weights(self, fresh_column: str, carbon_column: str) -> tuple[Array, Array]:
        fresh, carbon = self.amount(fresh_column, 200, 1000, "t"), self.amount(carbon_column, 12, 100, "t carbon")
        self.refuse(fresh_column, (fresh > 0) & (carbon > 0), "manure is given both as carbon and fresh. Keep one.")
        return fresh, carbon

    def amendments(self) -> None:
        table, known = self.table, self.catalogue.amendments
        for each in known:
            if any(column in table for column in amendment_columns(each)):
                fresh, carbon = self._weights(*amendment_columns(each))
                self.add_amendment(each, np.arange(len(table)), fresh, np.full(len(table), math.nan), carbon)
        brought = np.nan_to_num(self.amount("added_straw_dm_t_ha", 25, 100, "t dry matter"))
        if brought.any():
            self.amounts[:, ADDED_STRAW] += allometry.CARBON_SHARE * brought
            self.defaults[f"added straw: carbon share {allometry.CARBON_SHARE:g} of its dry matter"] = None

        fresh, carbon = self._weights("manure_fresh_t_ha", "manure_c_t_ha")
        share = table.within("manure_c_pct", 0.5, 60, math.nan, "It is in percent of the fresh weight.") / 100
        lacks_share = (fresh > 0) & ~table.filled("manure_c_pct")
        for text, rows in groups(table.texts("amendment", required=False)):
            name = name_in(text, known)
            if text in MISSING or spelling(text) in NONE:
                remedy = "Add it, or name the kind in a column 'amendment'."
                self.refuse(
                    "manure_fresh_t_ha", rows[lacks_share[rows]], f"manure_fresh_t_ha needs manure_c_pct. {remedy}"
                )
            else:
                no_amount = ~(table.filled("manure_fresh_t_ha") | table.filled("manure_c_t_ha"))[rows]
                self.refuse("amendment", rows[no_amount], f"{quoted(text)} has no amount. Give amendment_fresh_t_ha.")
                if name is None:
                    remedy = "With amendment_c_pct, any name will do."
                    self.refuse("amendment", rows[lacks_share[rows]], f"{unknown('amendment', text, known)} {remedy}")
            self.add_amendment(name, rows, fresh, share, carbon)
        total = self.amounts[:, MANURE]
        table.lines.doubt(
            (total > 12) & ~(carbon > 12),
            table.report,
            lambda i: f"the manure is {total[i]:g} t carbon/ha. Check its unit.",
        )

    def labels(self) -> Array | None:
        """δ13C as [row, kind]. A cover crop or amendment without one of its own gets the row's, with a warning."""
        table = self.table
        if not any(table.filled(name).any() for name in LABELS):
            return None
        values = {name: table.within(name, -1000, default=math.nan) for name in LABELS}
        labels = np.empty_like(self.amounts)
        for name, kinds in zip(LABELS, ([TOP, SUB], [COVER_TOP, COVER_SUB], [ADDED_STRAW, MANURE]), strict=True):
            lacking = self.amounts[:, kinds].any(axis=1) & ~table.filled(name)
            self.refuse("d13C", lacking & ~table.filled("d13C"), "d13C has no value. With 13C, all carbon needs one.")
            if name != "d13C" and (borrowed := lacking & (self.amounts[:, TOP] > 0)).any():
                where = table.lines.at(int(borrowed.argmax()))
                table.report.warn(
                    where, f"there is no {name}, so the crop's d13C is used for that carbon too. Give it."
                )
            labels[:, kinds] = np.nan_to_num(np.where(np.isnan(values[name]), values["d13C"], values[name]))[:, None]
        return labels


def carbon_of(table: Table, catalogue: Catalogue) -> Carbon:
    """Faults go to the table's report."""
    reader = _Reader(table, catalogue, np.zeros((len(table), len(KINDS))), {})
    reader.amendments()
    reader.cover_crops()
    crops = reader.crops()
    return Carbon(crops, reader.amounts, reader.labels(), list(reader.defaults))
