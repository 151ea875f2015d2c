"""Reads the amendments and the added straw of a row."""

from typing import NamedTuple

from .._errors import quoted
from .._frozen import frozen
from .._text.headings import spelling
from . import not_modelled
from .allometry import CARBON_SHARE
from .calendars import Dose
from .catalogue import STRAW, UNNAMED_MANURE, Catalogue
from .defaults import DefaultsUsed
from .names import name_in, says_none, unknown
from .rows import Cells
from .yield_columns import amendment_columns

_MUCH_MANURE = 12  # t C/ha
_FAR_ABOVE_THE_USUAL = 2.5  # A carbon content of more times the catalogue's gets a warning.


class _Weights(NamedTuple):
    """How much of an amendment a row gives, in t/ha. None stands for an empty cell."""

    fresh: float | None
    carbon: float | None


def _read_weights(cells: Cells, fresh_column: str, carbon_column: str) -> _Weights:
    """An amendment's fresh weight and its carbon. A row that has both above 0 is refused."""
    fresh = cells.amount(fresh_column, usual=200, limit=1000, unit="t")
    carbon = cells.amount(carbon_column, usual=_MUCH_MANURE, limit=100, unit="t carbon")
    if (fresh or 0) > 0 and (carbon or 0) > 0:
        cells.refuse(fresh_column, "manure is given both as carbon and fresh. Keep one.")
    return _Weights(fresh, carbon)


@frozen
class DoseReader:
    """Reads rows' amendments by a catalogue, and adds each figure that it takes from there to `defaults`."""

    catalogue: Catalogue
    defaults: DefaultsUsed
    tells_amendments_apart: bool  # Whether the models will decay each kind by its h.

    def kind_named(self, text: str) -> str:
        """The catalogue's name for an amendment, or else the user's own in our spelling."""
        name = name_in(text, self.catalogue.amendments)
        if name:
            self.defaults.add_reading(text, name)
        return name or spelling(text)

    def _dose(self, kind: str, weights: _Weights, carbon_pct: float | None = None) -> Dose:
        """A dose of these weights. A fresh one has the measured `carbon_pct`, or else that of its kind."""
        fresh = weights.fresh
        if not fresh:
            return Dose(kind, weights.carbon or 0.0)
        if carbon_pct is not None:
            return Dose(kind, fresh * carbon_pct / 100, fresh)
        figures = self.catalogue.amendments[kind]
        self.defaults.add(f"{kind}: {1000 * figures.carbon_share:g} kg carbon in a fresh tonne ({figures.source})")
        return Dose(kind, fresh * figures.carbon_share, fresh)

    def _doubt_carbon_pct(self, cells: Cells, kind: str, weights: _Weights, carbon_pct: float) -> None:
        """Warns of a measured carbon content that is not used, or that is so high that it may be in another unit."""
        if weights.carbon and not weights.fresh:
            cells.doubt("manure_c_pct", "idle", "the amendment is given as carbon, so its percent is not used.")
        if kind not in self.catalogue.amendments:
            return
        usual_pct = 100 * self.catalogue.amendments[kind].carbon_share
        if carbon_pct > _FAR_ABOVE_THE_USUAL * usual_pct:
            cells.doubt(
                "manure_c_pct",
                kind,
                f"{carbon_pct:g} % carbon is much for fresh {kind}, which has about {usual_pct:g} %. It must be in "
                "percent of the fresh weight: not of the dry matter, and not in kg a tonne.",
            )

    def _refuse_unknown_carbon(self, cells: Cells, text: str) -> None:
        """Reports a fresh weight with neither a carbon content nor a known kind. `text` is its name, or empty."""
        if text:
            remedy = "With amendment_c_pct, any name will do."
            cells.refuse("amendment", f"{unknown('amendment', text, self.catalogue.amendments)} {remedy}")
        else:
            remedy = "Add it, or name the kind in a column 'amendment'."
            cells.refuse("manure_fresh_t_ha", f"manure_fresh_t_ha needs manure_c_pct. {remedy}")

    def _named_dose(self, cells: Cells) -> Dose | None:
        """The dose that the column `amendment` and its amounts give. None if they give none, or it cannot be used."""
        text = cells.text("amendment")
        if says_none(text):
            text = ""
        if reason := not_modelled.of_amendment(text):
            cells.refuse("amendment", f"{quoted(text)} cannot be used. {reason}")
            return None
        weights = _read_weights(cells, "manure_fresh_t_ha", "manure_c_t_ha")
        carbon_pct = cells.number("manure_c_pct", 0.5, 60, "It is in percent of the fresh weight.")
        if weights.fresh is None and weights.carbon is None:
            if text:
                cells.refuse("amendment", f"{quoted(text)} has no amount. Give amendment_fresh_t_ha.")
            return None

        kind = self.kind_named(text) if text else UNNAMED_MANURE
        if carbon_pct:
            self._doubt_carbon_pct(cells, kind, weights, carbon_pct)
        has_carbon_content = carbon_pct is not None or kind in self.catalogue.amendments
        if weights.fresh and not has_carbon_content:
            self._refuse_unknown_carbon(cells, text)
            return None
        return self._dose(kind, weights, carbon_pct)

    def _tell_of_default_h(self, cells: Cells, kind: str) -> None:
        """Says which h an amendment gets whose row gives none: its kind's, or with a warning farmyard manure's."""
        if kind in self.catalogue.amendments:
            self.defaults.add(f"{kind}: h {self.catalogue.amendments[kind].h:g} (Levavasseur et al. 2020)")
        elif kind != UNNAMED_MANURE:
            cause = unknown("amendment", cells.text("amendment"), self.catalogue.amendments)
            remedy = "As it is, it decays as farmyard manure, unless you give its amendment_h."
            cells.doubt("amendment", kind, f"{cause} {remedy}")

    def _with_h(self, cells: Cells, doses: list[Dose]) -> list[Dose]:
        """The row's doses with its amendment_h, if it has one: the share of carbon that becomes soil organic matter."""
        h = cells.number("amendment_h", 0, 1, "It is a fraction, not percent.")
        manures = [dose for dose in doses if dose.kind != STRAW]
        if h is None:
            for dose in manures:
                if dose.carbon and self.tells_amendments_apart:
                    self._tell_of_default_h(cells, dose.kind)
            return doses
        is_refused_already = not_modelled.of_amendment(cells.text("amendment")) is not None
        if len(manures) != 1 and not is_refused_already:
            cells.refuse("amendment_h", "amendment_h needs one amendment other than straw, with its amount.")
        return [dose if dose.kind == STRAW else dose._replace(h=h) for dose in doses]

    def doses(self, cells: Cells) -> list[Dose]:
        """The row's amendments and added straw, from all their columns. Those whose amount is 0 are included."""
        named = self._named_dose(cells)
        doses = [named] if named else []
        for kind in self.catalogue.amendments:
            fresh_column, carbon_column = amendment_columns(kind)
            if fresh_column in cells or carbon_column in cells:
                doses.append(self._dose(kind, _read_weights(cells, fresh_column, carbon_column)))
        doses = self._with_h(cells, doses)

        dry_straw = cells.amount("added_straw_dm_t_ha", usual=25, limit=100, unit="t dry matter")
        if dry_straw is not None:
            self.defaults.add(f"added straw: carbon share {CARBON_SHARE:g} of its dry matter")
            doses.append(Dose(STRAW, CARBON_SHARE * dry_straw))

        manure_carbon = sum(dose.carbon for dose in doses if dose.kind != STRAW)
        if manure_carbon > _MUCH_MANURE and "manure_c_t_ha" not in cells:  # That cell has a warning of its own.
            cells.doubt("", "much manure", f"the manure is {manure_carbon:g} t carbon/ha. Check its unit.")
        return doses
