"""The answer of a study in words. Names stand in quotes after "the scenario", so that any name reads well."""

import math

from .._errors import counted
from .answer import Answer
from .preparation import Study

_ESTIMATES = {
    "carbon_pct": "the carbon of {} (from organic matter)",
    "clay_pct": "the clay of {} (from a texture class)",
    "bulk_density_g_cm3": "the bulk density of {}, which moves the stock and its trend, but hardly an effect",
}


def number(value: float, decimals: int = 1) -> str:
    return signed(value, decimals).removeprefix("+")


def signed(value: float, decimals: int = 1) -> str:
    """With a true minus sign. What rounds to 0 has no sign, and what is not known is a dash."""
    if math.isnan(value):
        return "–"
    rounded = round(value, decimals)
    return f"{rounded:+,.{decimals}f}".replace("-", "−") if rounded else f"{0:.{decimals}f}"


def tonnes(value: float) -> str:
    """Whole ones, unless they are few."""
    return number(value, 0 if abs(value) >= 10 else 1)


def extent(study: Study) -> str:
    fields = study.fields
    hectares = fields.values["area_ha"].sum()
    area = f", {number(hectares, 1 if hectares < 1000 else 0)} ha" if fields.has_areas else ""
    return counted(len(fields.names), "field") + area


def _of_the_best(answer: Answer, study: Study) -> str:
    with_land = [each for each in answer.alternatives if not math.isnan(each.end.value)]
    if not with_land:
        return "No other scenario concerns a field that has an area, so there is no effect in all."
    best = max(with_land, key=lambda each: each.end.value)
    size = f"{number(abs(best.end.value))} t C/ha {'less' if best.end.value < 0 else 'more'}"
    where = (
        f", on the {counted(best.fields, 'field')} that it concerns" if best.fields < len(study.fields.names) else ""
    )
    if len(answer.alternatives) == 1:
        opening = f"The scenario “{best.name}” ends with"
    else:
        opening = f"Of the {len(answer.alternatives)} alternatives, “{best.name}” keeps the most carbon. It ends with"
    nil = " The true effect could also be nil." if best.end.could_be_nil else ""
    return f"{opening} {size} in the soil than the scenario “{answer.baseline}”{where}.{nil}"


def _of_the_losing(losing: int, count: int) -> str:
    if losing == 0:
        return "No field loses carbon."
    if losing == count:
        return "Every field loses carbon."
    return f"{losing:,} of the {count:,} fields {'loses' if losing == 1 else 'lose'} carbon."


def _of_the_trend(answer: Answer, study: Study) -> str:
    trend, count = answer.trend, len(study.fields.names)
    rate = f"{number(abs(trend.per_year), 2)} t C/ha a year"
    course = f"from {number(trend.start)} to {number(trend.end)} t C/ha"
    course += f", {trend.period}" if trend.period else ""
    direction = "loss" if trend.per_year < 0 else "gain"
    in_all = f", or {tonnes(abs(trend.co2_t_yr))} t CO₂ a year in all" if study.fields.has_areas else ""
    sentences = [
        f"In the scenario “{answer.baseline}”, the stock goes {course}.",
        f"That is a {direction} of {rate}{in_all}." if round(trend.per_year, 2) else "That is hardly a change.",
    ]
    if count > 1:
        sentences.append(_of_the_losing(trend.losing, count))
    caution = "far less sure than an effect" if answer.alternatives else "unsure"
    if trend.least < trend.most:
        caution += f": the single models end between {number(trend.least)} and {number(trend.most)}"
    return " ".join([*sentences, f"Such a trend is {caution}."])


def _of_the_target(answer: Answer, permille: float) -> str:
    aim = (
        f"make the stock {'grow' if permille > 0 else 'fall'} by {abs(permille):g} ‰ a year"
        if permille
        else "hold the stock"
    )
    needed, scenario = answer.trend.needed, f"the scenario “{answer.baseline}”"
    if math.isnan(needed):
        return f"No plant carbon comes in time to {aim}."
    if -needed > answer.trend.plant_input:
        return f"To {aim}, {scenario} would need no plant carbon at all. That is hardly real: check the stocks."
    if needed < 0:
        return f"To {aim}, {scenario} has {number(-needed, 2)} t of plant carbon a hectare and year to spare."
    return f"To {aim}, {scenario} needs {number(needed, 2)} t more plant carbon a hectare and year."


def lead(answer: Answer, study: Study) -> list[str]:
    """The paragraphs that say the answer."""
    paragraphs = [_of_the_best(answer, study)] if answer.alternatives else []
    paragraphs.append(_of_the_trend(answer, study))
    if study.job.target is not None:
        paragraphs.append(_of_the_target(answer, study.job.target))
    if study.job.updates:
        paragraphs.append(
            f"The stocks are updated to the later samples. So {signed(answer.trend.shift)} t C/ha of that change is a "
            "shift, which may be the samples' noise. The start, the effects and their intervals have not moved."
        )
    return paragraphs


def cautions(study: Study) -> list[str]:
    """What bears on the answer, though it is no fault of the input."""
    fields, found = study.fields, []
    estimates = [
        text.format(fields.some(fields.estimated[name]))
        for name, text in _ESTIMATES.items()
        if fields.estimated[name].any()
    ]
    if estimates:
        found.append(f"Estimated, not measured: {'; '.join(estimates)}.")
    if (is_deeper := fields.sampled_share < 1).any():
        found.append(
            f"The results are for the sampled depth. The plough goes deeper in {fields.some(is_deeper)}, so the whole "
            "ploughed layer gains or loses more."
        )
    if study.options.warming:
        found.append(f"Every scenario warms by {signed(study.options.warming)} °C until the last year.")
    if len(study.job.scenarios) > 1 and not study.has_tested_models:
        found.append("The interval was tested for the mean of all four models, which not every field here has.")
    if study.job.holding:
        found.append(
            "Plant input is scaled to hold the stock. That predicted worse, and the interval is not made for it."
        )
    return found
