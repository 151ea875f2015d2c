"""The answer of a study in words. Names stand in quotes after "the scenario", so that any name reads well."""

import math

from .._errors import counted
from .answer import Answer, Trend
from .fields import Fields
from .preparation import Study

_ESTIMATES = {
    "carbon_pct": "the carbon of {} (from organic matter)",
    "clay_pct": "the clay of {} (from a texture class)",
    "bulk_density_g_cm3": "the bulk density of {}, which moves the stock and its trend, but hardly an effect",
}
"""Words for each column of the fields that may be estimated. The braces take the fields' names."""


def signed(value: float, decimals: int = 1) -> str:
    """A number with a plus or a true minus sign. What rounds to 0 has no sign, and NaN is a dash."""
    if math.isnan(value):
        return "–"
    rounded = round(value, decimals)
    if rounded == 0:
        return f"{0:.{decimals}f}"
    return f"{rounded:+,.{decimals}f}".replace("-", "−")


def number(value: float, decimals: int = 1) -> str:
    """A number as `signed` writes it, but without a plus."""
    return signed(value, decimals).removeprefix("+")


def _tonnes(value: float) -> str:
    """A number of tonnes: whole ones, unless there are under ten."""
    return number(value, decimals=0 if abs(value) >= 10 else 1)


def extent(study: Study) -> str:
    """The size of a study, as in "3 fields, 36.7 ha"."""
    fields = study.fields
    count = counted(len(fields.names), "field")
    if not fields.has_areas:
        return count
    hectares = fields.values["area_ha"].sum()
    return f"{count}, {number(hectares, decimals=1 if hectares < 1000 else 0)} ha"


def _on_the_best(answer: Answer, study: Study) -> str:
    """A paragraph on the alternative that ends with the most carbon."""
    with_land = [each for each in answer.alternatives if not math.isnan(each.end.value)]
    if not with_land:
        return "No other scenario concerns a field that has an area, so there is no effect in all."
    best = max(with_land, key=lambda each: each.end.value)
    if len(answer.alternatives) == 1:
        opening = f"The scenario “{best.name}” ends with"
    else:
        opening = f"Of the {len(answer.alternatives)} alternatives, “{best.name}” keeps the most carbon. It ends with"
    direction = "less" if best.end.value < 0 else "more"
    size = f"{number(abs(best.end.value))} t C/ha {direction}"
    concerns_all = best.fields == len(study.fields.names)
    where = "" if concerns_all else f", on the {counted(best.fields, 'field')} that it concerns"
    caution = " The true effect could also be nil." if best.end.could_be_nil else ""
    return f"{opening} {size} in the soil than the scenario “{answer.baseline}”{where}.{caution}"


def _on_the_losing(losing: int, field_count: int) -> str:
    """A sentence on how many of the fields lose carbon."""
    if losing == 0:
        return "No field loses carbon."
    if losing == field_count:
        return "Every field loses carbon."
    verb = "loses" if losing == 1 else "lose"
    return f"{losing:,} of the {field_count:,} fields {verb} carbon."


def _on_the_rate(trend: Trend, has_areas: bool) -> str:
    """A sentence on the stock's yearly change."""
    if round(trend.per_year, 2) == 0:
        return "That is hardly a change."
    direction = "loss" if trend.per_year < 0 else "gain"
    in_all = f", or {_tonnes(abs(trend.co2_t_yr))} t CO₂ a year in all" if has_areas else ""
    return f"That is a {direction} of {number(abs(trend.per_year), 2)} t C/ha a year{in_all}."


def _on_the_doubt(answer: Answer) -> str:
    """A sentence on how unsure the trend is, with the single models' range if they differ."""
    trend = answer.trend
    doubt = "far less sure than an effect" if answer.alternatives else "unsure"
    if trend.least < trend.most:
        doubt += f": the single models end between {number(trend.least)} and {number(trend.most)}"
    return f"Such a trend is {doubt}."


def _on_the_trend(answer: Answer, study: Study) -> str:
    """A paragraph on what becomes of the stock under the baseline."""
    trend = answer.trend
    field_count = len(study.fields.names)
    course = f"from {number(trend.start)} to {number(trend.end)} t C/ha"
    if trend.period:
        course += f", {trend.period}"
    sentences = [
        f"In the scenario “{answer.baseline}”, the stock goes {course}.",
        _on_the_rate(trend, study.fields.has_areas),
    ]
    if field_count > 1:
        sentences.append(_on_the_losing(trend.losing, field_count))
    sentences.append(_on_the_doubt(answer))
    return " ".join(sentences)


def _aim(permille: float) -> str:
    """The target, a yearly growth of the stock, in words that can follow "to"."""
    if permille == 0:
        return "hold the stock"
    direction = "grow" if permille > 0 else "fall"
    return f"make the stock {direction} by {abs(permille):g} ‰ a year"


def _on_the_target(answer: Answer, permille: float) -> str:
    """A paragraph on the plant carbon that the baseline needs, or has to spare, to meet the target."""
    aim = _aim(permille)
    scenario = f"the scenario “{answer.baseline}”"
    needed = answer.trend.needed
    spare = -needed
    if math.isnan(needed):
        return f"No plant carbon comes in time to {aim}."
    if spare > answer.trend.plant_input:
        return f"To {aim}, {scenario} would need no plant carbon at all. That is hardly real: check the stocks."
    if spare > 0:
        return f"To {aim}, {scenario} has {number(spare, 2)} t of plant carbon a hectare and year to spare."
    return f"To {aim}, {scenario} needs {number(needed, 2)} t more plant carbon a hectare and year."


def lead(answer: Answer, study: Study) -> list[str]:
    """The paragraphs that open the page and the workbook, and say the answer."""
    paragraphs = []
    if answer.alternatives:
        paragraphs.append(_on_the_best(answer, study))
    paragraphs.append(_on_the_trend(answer, study))
    if study.job.target is not None:
        paragraphs.append(_on_the_target(answer, study.job.target))
    if study.job.updates:
        paragraphs.append(
            f"The stocks are updated to the later samples. So {signed(answer.trend.shift)} t C/ha of that change is a "
            "shift, which may be the samples' noise. The start, the effects and their intervals have not moved."
        )
    return paragraphs


def _estimates(fields: Fields) -> list[str]:
    """Words for each property of the soil that is estimated for some fields, with their names."""
    estimates = []
    for column, words in _ESTIMATES.items():
        is_estimated = fields.estimated[column]
        if is_estimated.any():
            estimates.append(words.format(fields.in_words(is_estimated)))
    return estimates


def cautions(study: Study) -> list[str]:
    """Sentences on what bears on the answer, though it is no fault of the input."""
    fields = study.fields
    sentences = []
    if estimates := _estimates(fields):
        sentences.append(f"Estimated, not measured: {'; '.join(estimates)}.")
    is_ploughed_deeper = fields.sampled_share < 1
    if is_ploughed_deeper.any():
        sentences.append(
            f"The results are for the sampled depth. The plough goes deeper in {fields.in_words(is_ploughed_deeper)}, "
            "so the whole ploughed layer gains or loses more."
        )
    if study.options.warming:
        sentences.append(f"Every scenario warms by {signed(study.options.warming)} °C until the last year.")
    has_intervals = len(study.job.scenarios) > 1
    if has_intervals and not study.has_tested_models:
        sentences.append("The interval was tested for the mean of all four models, which not every field here has.")
    if study.job.holding:
        sentences.append(
            "Plant input is scaled to hold the stock. That predicted worse, and the interval is not made for it."
        )
    return sentences
