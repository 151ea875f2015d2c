"""What users ask for that none of the models describes: why not, and what to do instead."""

import re

from .._text.headings import spelling

_STABLE_CARBON = (
    "Biochar and peat are not modelled: most of their carbon stays, where manure's route in the models keeps a "
    "quarter. Leave the row out, and add the carbon that the supplier certifies as stable to the result yourself."
)
_TILLAGE = (
    "Tillage is not modelled: none of the models has a term for it, and the one calibrated modifier (Jordon and Smith "
    "2022) gives about 1 t C/ha. Describe what changes with it, such as the straw or a cover crop."
)
_GRAZING = "Grazing is not modelled. Give the grass that grew as its yield, and the dung as manure."
_IRRIGATION = (
    "Irrigation is not modelled apart. Add it to the rain of a station of its own. To compare, list the field twice."
)

_STABLE_WORDS = r"(bio|hydro)_?char|charcoal|sphagnum|pflanzenkohle|biokul|(^|_)(peat|torf|tørv)(?!_?free)(_|$)"
_PRACTICES = {
    r"tillage|(^|_)(no|min|minimum|reduced|zero|strip|low)_?(till|plough|plow)|direct_?drill": _TILLAGE,
    r"graz(ing|ed)|pasture|stocking": _GRAZING,
    r"irrigat": _IRRIGATION,
}
COLUMNS = {_STABLE_WORDS: _STABLE_CARBON, r"^(till|ploughed|ploughing|plowed|plowing)$": _TILLAGE, **_PRACTICES}
"""Why a column is not read, for each regular expression that its heading may match."""
COLUMNS_OF_CHANGES = COLUMNS | {r"^plo(ugh|w)": _TILLAGE}
"""The same for the table `changes`, in which any heading that begins with "plough" speaks of tillage."""


def of_practice(text: str) -> str | None:
    """What to tell the user if a scenario's or crop's name speaks of tillage, grazing or irrigation. Else None."""
    for pattern, explanation in _PRACTICES.items():
        if re.search(pattern, spelling(text)):
            return explanation
    return None


def of_amendment(text: str) -> str | None:
    """Why an amendment of this name is refused, if it is biochar or peat. Else None."""
    return _STABLE_CARBON if re.search(_STABLE_WORDS, spelling(text)) else None
