"""Cuts what is known of all of a study's fields into portions, one for each chunk of calendars."""

import numpy as np

from .._arrays import Array, Mask
from .._field.catalogue import Catalogue
from .._field.soil.parameters import PROPERTIES
from .._frozen import frozen
from .calendars import Calendars
from .fields import Fields
from .observed import Observed
from .portions import Portion
from .weather import StationWeather
from .year_inputs import inputs_of_years


@frozen
class PortionCutter:
    """Holds, for all fields of the study, what a portion needs beside its calendars."""

    fields: Fields
    weather: StationWeather
    usable: Mask  # [field, model]: whether the field has the data that the model needs.
    observed: Observed
    catalogue: Catalogue
    folders: list[str]  # [field]: the name of its folder of kept set-ups. Empty without `--keep`.

    def _soil_of_the_layer(self, chunk: slice) -> dict[str, Array]:
        """Some fields' properties as the models get them: for the whole ploughed layer, in the weather's hemisphere."""
        fields = self.fields
        as_sampled = {name: fields.values[name][chunk] for name in PROPERTIES}
        from_the_equator = np.abs(as_sampled["latitude_deg"])
        return as_sampled | {
            "depth_cm": fields.layer_cm[chunk],
            "stock_t_ha": as_sampled["stock_t_ha"] / fields.sampled_share[chunk],
            "latitude_deg": np.where(self.weather.is_southern[chunk], -from_the_equator, from_the_equator),
        }

    def portion(self, calendars: Calendars) -> Portion:
        """The portion of the fields that these calendars are for."""
        fields = self.fields
        chunk = slice(calendars.fields.start, calendars.fields.stop)
        return Portion(
            positions=calendars.fields,
            names=fields.names[chunk],
            folders=self.folders[chunk],
            lines=fields.lines_of(calendars.fields),
            first=fields.first[chunk],
            last=fields.last[chunk],
            station=self.weather.station[chunk],
            is_southern=self.weather.is_southern[chunk],
            values=self._soil_of_the_layer(chunk),
            sampled_share=fields.sampled_share[chunk],
            usable=self.usable[chunk],
            codes=calendars.codes,
            has_scenario=calendars.has_scenario,
            inputs=inputs_of_years(calendars.years, self.catalogue),
            samples=self.observed.within(calendars.fields),
        )
