"""What `ctool check` finds in a study, and says of a sound one."""

import tempfile
from pathlib import Path

from .._errors import MessageLog, counted
from .._study.options import GivenOptions
from .._study.preparation import Study, prepare
from .._text.listing import listed

_FIELDS_NAMED = 12


def checked_study(path: Path, log: MessageLog) -> Study:
    """Read every table of a study and make its calendars, but run no model. Raises all faults at once."""
    own = MessageLog()
    try:
        with tempfile.TemporaryDirectory(prefix="ctool-check-") as scratch:
            study = prepare(path, GivenOptions({}), Path(scratch), keeps=False, log=own)
    finally:
        log.adopt(own)
    log.warnings.add(*study.left_out)
    return study


def _span(low: float, high: float, form: str) -> str:
    """A range as "1 to 2", or as one number if both ends read the same."""
    return " to ".join(dict.fromkeys((f"{low:{form}}", f"{high:{form}}")))


def study_facts(study: Study) -> list[tuple[str, str]]:
    """What was understood of a study, as titles and texts."""
    fields = study.fields
    stocks = fields.values["stock_t_ha"]
    depths = fields.values["depth_cm"]
    names = fields.names[:_FIELDS_NAMED] + (["..."] if len(fields.names) > _FIELDS_NAMED else [])
    facts = [
        ("Fields", f"{len(fields.names):,}: {listed(names)}"),
        ("Period", _span(fields.first.min(), fields.last.max(), "d")),
        ("Start stock", f"{_span(stocks.min(), stocks.max(), '.1f')} t C/ha"),
        ("Sampled depth", f"{_span(depths.min(), depths.max(), 'g')} cm"),
        ("Models", ", ".join(model.name for model in study.job.models)),
        ("Later samples", counted(len(study.observed.stock), "sample")),
        ("Baseline", study.job.scenarios[study.job.baseline]),
    ]
    facts += [("Scenario", "\n  ".join([name, *phrases])) for name, phrases in study.descriptions.items()]
    return facts
