"""A study's options, from its table `settings` and from outside, which wins."""

import math
from collections.abc import Mapping

from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._names import Names
from .._text.cells import Numbers
from .._text.columns import Form
from .._text.headings import spelling
from .sources import Sources

MODELS = ("C-TOOL-2014", "RothC", "AMG", "Yasso20")
STARTS = ("steady", "holding")
NAMES = ("title", "until", "baseline", "models", "warming", "start", "changes_from")
YEARS = 30
_FORM = Form(["setting", "value"], aliases=dict.fromkeys(("option", "name", "key"), "setting"))
_MOST_WARMING = 10


def _option(name: str) -> Where:
    return Where("--" + name.replace("_", "-"))


@frozen
class Options:
    title: str
    until: int | None
    baseline: str | None
    models: tuple[str, ...]
    warming: float
    start: str
    changes_from: int | None
    places: dict[str, Where]

    def where(self, name: str) -> Where:
        return self.places.get(name, _option(name))


def read_options(sources: Sources, given: Mapping[str, object], report: Report) -> Options:
    texts, places, known = dict[str, str](), dict[str, Where](), Names("setting", NAMES)
    with report.catching():
        for table in sources.tables("settings", _FORM):
            for row, (name, text) in enumerate(zip(table.texts("setting"), table.texts("value", False), strict=True)):
                with report.catching():
                    name = known.require(spelling(name).removesuffix("_c"), table.place("setting").at(row))
                    if name in texts:
                        raise table.place("setting").at(row).error(f"{name} is there twice. Keep one.")
                    texts[name], places[name] = text, table.place("value").at(row)
    for name, value in given.items():
        if value is not None:
            texts[name], places[name] = str(value), _option(name)

    until, warming, start = None, 0.0, STARTS[0]
    if texts.get("until"):
        until = Numbers(report).whole(texts["until"], places["until"], "until")
    changes_from = None
    if texts.get("changes_from"):
        changes_from = Numbers(report).whole(texts["changes_from"], places["changes_from"], "changes_from")
    if texts.get("warming"):
        warming = Numbers(report).parse(texts["warming"], places["warming"], "warming")
        if abs(warming) > _MOST_WARMING:
            report.error(places["warming"], f"warming is {warming:g} °C. It must be within ±{_MOST_WARMING}.")
    with report.catching():
        start = Names("start", STARTS).require(texts["start"], places["start"]) if texts.get("start") else start
    models = tuple(filter(None, map(str.strip, texts.get("models", "").replace(";", ",").split(","))))
    if len(set(models)) < len(models):
        report.error(places["models"], f"{quoted(texts['models'])} has a model twice. Name each once.")
    return Options(
        title=texts.get("title") or (sources.path.absolute().name if sources.path.is_dir() else sources.path.stem),
        until=until,
        baseline=texts.get("baseline") or None,
        models=models or MODELS,
        warming=0.0 if math.isnan(warming) else warming,
        start=start,
        changes_from=changes_from,
        places=places,
    )
