"""A study's options, from its table `settings` and from the command line or a program. The table gives way."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._errors import MessageLog, Where, quoted
from .._field.names import says_yes
from .._frozen import frozen
from .._names import Names
from .._text.cells import Numbers
from .._text.columns import Form
from .._text.headings import spelling
from .sources import StudySources

MODELS = ("C-TOOL-2014", "RothC", "AMG", "Yasso20")
STARTS = ("steady", "holding")
_SETTINGS = (
    "title",
    "until",
    "baseline",
    "models",
    "warming",
    "start",
    "changes_from",
    "by",
    "target",
    "update",
    "weather",
)
USUAL_YEARS = 30
"""How many years a study runs without `until`, counted from the sample or from the beginning of the changes."""
_FORM = Form(["setting", "value"], aliases={"option": "setting", "name": "setting", "key": "setting"})
_MOST_WARMING = 10  # °C
_MOST_PERMILLE = 50
_FEWEST_LIKELY_PERMILLE = 0.5  # A smaller target was probably meant in percent, or as a fraction.
_NO = ("no", "n", "false", "0", "nej")


def _command_line_place(name: str) -> Where:
    """The place that a message gives for an option from outside the table, such as `--changes-from`."""
    return Where("--" + name.replace("_", "-"))


@frozen
class GivenOptions:
    """The options that come from the command line or a program, and not from the study's table."""

    values: Mapping[str, object]  # By the setting's name. None is not given, and a list is one text with commas.
    weather: Sequence[Path] = ()  # Downloads to use in place of the table of weather.


@frozen
class StudyOptions:
    """A study's options, read and checked. None stands for one that is not given."""

    title: str
    until: int | None  # The last calendar year of every run.
    baseline: str | None  # The name of the scenario that the others are compared with.
    models: tuple[str, ...]  # Names of our models, or paths of folders, as they were written.
    warming: float  # In °C, reached in the last year of each run.
    start: str  # One of `STARTS`.
    changes_from: int | None  # The year in which a change without a first year begins.
    by: tuple[str, ...]  # The columns of the fields that split the totals.
    target: float | None  # The yearly growth of the stock to aim at, in permille.
    updates: bool  # Whether the mean is also given as shifted to meet the later samples.
    weather: tuple[Path, ...]  # Downloads to use in place of the table of weather.
    places: dict[str, Where]  # Where each option that was given stands.

    def where(self, name: str) -> Where:
        """The place to name in a message about an option: its cell in the table, or else the command line."""
        return self.places.get(name, _command_line_place(name))


@frozen
class _WrittenOptions:
    """The options as text, by name, with a reader for each kind of value. Faults go to the log."""

    texts: dict[str, str]  # An option that is empty is not among them.
    places: dict[str, Where]
    log: MessageLog

    def whole(self, name: str) -> int | None:
        """The option as a whole number, or None if it is not given."""
        if name not in self.texts:
            return None
        return Numbers(self.log).whole(self.texts[name], self.places[name], name)

    def number(self, name: str, most: float, unit: str) -> float | None:
        """The option as a number, which must be within ±`most`. None if it is not given, or is no number."""
        if name not in self.texts:
            return None
        value = Numbers(self.log).parse(self.texts[name], self.places[name], name)
        if abs(value) > most:
            self.log.error(self.places[name], f"{name} is {value:g} {unit}. It must be within ±{most}.")
        return None if math.isnan(value) else value

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """The one of the `choices` that the option names. It is the first by default, or after a fault."""
        if name in self.texts:
            with self.log.catching():
                return Names(name, choices).require(self.texts[name], self.places[name])
        return choices[0]

    def is_yes(self, name: str) -> bool:
        """The option as yes or no. It is no by default, or after a fault."""
        text = self.texts.get(name, "no")
        if not says_yes(text) and spelling(text) not in _NO:
            self.log.error(self.places[name], f"{name} is {quoted(text)}. Write yes or no.")
        return says_yes(text)

    def names(self, name: str) -> tuple[str, ...]:
        """The option as a list of distinct names, which are written with commas or semicolons between them."""
        items = map(str.strip, re.split("[,;]", self.texts.get(name, "")))
        names = [item for item in items if item]
        if len(set(names)) < len(names):
            self.log.error(self.places[name], f"{quoted(self.texts[name])} has a name twice. Give each once.")
        return tuple(dict.fromkeys(names))


def _read_settings(sources: StudySources, log: MessageLog) -> _WrittenOptions:
    """The options in the table `settings`, if there is one. A name may end in a unit, as warming_C does."""
    settings = _WrittenOptions(texts={}, places={}, log=log)
    known = Names("setting", _SETTINGS)
    with log.catching():
        for table in sources.tables("settings", _FORM):
            written_names = table.texts("setting")
            values = table.texts("value", required=False)
            for row, written in enumerate(written_names):
                with log.catching():
                    where = table.place("setting").at(row)
                    without_unit = spelling(written).removesuffix("_c").removesuffix("_permille")
                    name = known.require(without_unit, where)
                    if name in settings.texts:
                        raise where.error(f"{name} is there twice. Keep one.")
                    settings.texts[name] = values[row]
                    settings.places[name] = table.place("value").at(row)
    return settings


def _overridden(settings: _WrittenOptions, from_outside: Mapping[str, object]) -> _WrittenOptions:
    """The settings with the options from outside in their place, and without the options that are then empty."""
    given = {name: str(value) for name, value in from_outside.items() if value is not None}
    texts = settings.texts | given
    return _WrittenOptions(
        texts={name: text for name, text in texts.items() if text},
        places=settings.places | {name: _command_line_place(name) for name in given},
        log=settings.log,
    )


def _read_target(written: _WrittenOptions) -> float | None:
    """The target in permille a year, or None. One that looks like percent or a fraction gets a warning."""
    target = written.number("target", _MOST_PERMILLE, "permille")
    if target and abs(target) < _FEWEST_LIKELY_PERMILLE:
        message = f"target is read as {target:g} permille a year. For 0.4 % or 0.004, write 4."
        written.log.warn(written.places["target"], message)
    return target


def read_options(sources: StudySources, given: GivenOptions, log: MessageLog) -> StudyOptions:
    """The study's options, with defaults for the rest. Weather files that the settings name are sought beside it."""
    written = _overridden(_read_settings(sources, log), given.values)
    weather_of_settings = [sources.folder / name.replace("\\", "/") for name in written.names("weather")]
    name_of_study = sources.path.absolute().name if sources.path.is_dir() else sources.path.stem
    return StudyOptions(
        title=written.texts.get("title", name_of_study),
        until=written.whole("until"),
        baseline=written.texts.get("baseline"),
        models=written.names("models") or MODELS,
        warming=written.number("warming", _MOST_WARMING, "°C") or 0.0,
        start=written.choice("start", STARTS),
        changes_from=written.whole("changes_from"),
        by=written.names("by"),
        target=_read_target(written),
        updates=written.is_yes("update"),
        weather=tuple(given.weather or weather_of_settings),
        places=written.places,
    )
