"""A study's options, from its table `settings` and from outside, which wins."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.cells import Numbers
from .._text.columns import Form
from .._text.headings import spelling
from .sources import StudySources

MODELS = ("C-TOOL-2014", "RothC", "AMG", "Yasso20")
STARTS = ("steady", "holding")
NAMES = (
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
YEARS = 30
_FORM = Form(["setting", "value"], aliases=dict.fromkeys(("option", "name", "key"), "setting"))
_MOST_WARMING, _MOST_PERMILLE = 10, 50
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x", "ja"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nej"), False
)


def _option(name: str) -> Where:
    return Where("--" + name.replace("_", "-"))


@frozen
class Given:
    """The options from outside, as the command line or a program has them. None is one that is not given."""

    values: Mapping[str, object]  # A list is a text with commas.
    weather: Sequence[Path] = ()


@frozen
class StudyOptions:
    title: str
    until: int | None
    baseline: str | None
    models: tuple[str, ...]
    warming: float
    start: str
    changes_from: int | None
    by: tuple[str, ...]  # The columns of the fields that split the totals.
    target: float | None  # The yearly growth of the stock to aim at, in permille.
    updates: bool
    weather: tuple[Path, ...]  # Downloads, in place of the table.
    places: dict[str, Where]

    def where(self, name: str) -> Where:
        return self.places.get(name, _option(name))


@frozen
class _Texts:
    """The options as they were written. One that is empty is not among them."""

    texts: dict[str, str]
    places: dict[str, Where]
    log: MessageLog

    def whole(self, name: str) -> int | None:
        return Numbers(self.log).whole(self.texts[name], self.places[name], name) if name in self.texts else None

    def number(self, name: str, most: float, unit: str) -> float | None:
        """From minus `most` to `most`."""
        if name not in self.texts:
            return None
        value = Numbers(self.log).parse(self.texts[name], self.places[name], name)
        if abs(value) > most:
            self.log.error(self.places[name], f"{name} is {value:g} {unit}. It must be within ±{most}.")
        return None if math.isnan(value) else value

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """The one of the `choices` that the option names, and by default the first."""
        with self.log.catching():
            if name in self.texts:
                return Names(name, choices).require(self.texts[name], self.places[name])
        return choices[0]

    def is_yes(self, name: str) -> bool:
        text = self.texts.get(name, "no")
        if spelling(text) not in _ANSWERS:
            self.log.error(self.places[name], f"{name} is {quoted(text)}. Write yes or no.")
        return _ANSWERS.get(spelling(text), False)

    def names(self, name: str) -> tuple[str, ...]:
        """Those of a list, with commas or semicolons between them."""
        names = [each.strip() for each in re.split("[,;]", self.texts.get(name, "")) if each.strip()]
        if len(set(names)) < len(names):
            self.log.error(self.places[name], f"{quoted(self.texts[name])} has a name twice. Give each once.")
        return tuple(dict.fromkeys(names))


def _texts(sources: StudySources, given: Mapping[str, object], log: MessageLog) -> _Texts:
    texts, places, known = dict[str, str](), dict[str, Where](), Names("setting", NAMES)
    with log.catching():
        for table in sources.tables("settings", _FORM):
            for row, (name, text) in enumerate(zip(table.texts("setting"), table.texts("value", False), strict=True)):
                with log.catching():
                    without_unit = spelling(name).removesuffix("_c").removesuffix("_permille")
                    name = known.require(without_unit, table.place("setting").at(row))
                    if name in texts:
                        raise table.place("setting").at(row).error(f"{name} is there twice. Keep one.")
                    texts[name], places[name] = text, table.place("value").at(row)
    for name, value in given.items():
        if value is not None:
            texts[name], places[name] = str(value), _option(name)
    return _Texts({name: text for name, text in texts.items() if text}, places, log)


def _target(texts: _Texts) -> float | None:
    target = texts.number("target", _MOST_PERMILLE, "permille")
    if target and abs(target) < 0.5:
        texts.log.warn(
            texts.places["target"], f"target is read as {target:g} permille a year. For 0.4 % or 0.004, write 4."
        )
    return target


def read_options(sources: StudySources, given: Given, log: MessageLog) -> StudyOptions:
    """Weather files that the settings name are sought beside the study."""
    texts = _texts(sources, given.values, log)
    named_weather = (sources.folder / name.replace("\\", "/") for name in texts.names("weather"))
    own_name = sources.path.absolute().name if sources.path.is_dir() else sources.path.stem
    return StudyOptions(
        title=texts.texts.get("title", own_name),
        until=texts.whole("until"),
        baseline=texts.texts.get("baseline"),
        models=texts.names("models") or MODELS,
        warming=texts.number("warming", _MOST_WARMING, "°C") or 0.0,
        start=texts.choice("start", STARTS),
        changes_from=texts.whole("changes_from"),
        by=texts.names("by"),
        target=_target(texts),
        updates=texts.is_yes("update"),
        weather=tuple(given.weather or named_weather),
        places=texts.places,
    )
