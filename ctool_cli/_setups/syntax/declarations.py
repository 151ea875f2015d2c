"""The one declaration of every key: its kind, range and default.

A key without a default must be given, and `default=None` marks an optional one. Names that end in "()" are numbered,
as in Direction(0).
"""

from functools import cache, lru_cache

from ..._names import fold
from .keys import Key, key

# The keys come in groups. A section of a file takes one group or several, as `declared` joins them.
SECTIONS: dict[str, dict[str, Key]] = {
    "run": {
        "Name": key("label", default=None),
        "InputDirectory": key("path"),
        "OutputDirectory": key("path"),
        "StructureFile": key("path"),
        "AddTypeFile": key("path", default=None),
        "ConditionFile": key("path"),
        "SupplyFile": key("path"),
        "MicroClimateFile": key("path", default=None),
        "DetailFile": key("path", default=None),
        "StartYear": key("whole", low=-99_999, high=99_999, default=None),
        "EndYear": key("whole", low=-99_999, high=99_999, default=None),
        "StartDate": key("date", default=None),
        "EndDate": key("date", default=None),
        "MonthStep": key("whole", low=1, high=12, default=None),
        "DayStep": key("whole", low=1, high=365, default=None),
        "UseAverageClimate": key("flag", default=False),
        "UseAverageAmounts": key("flag", default=False),
        "UseRungeKutta": key("flag", default=False),
        "Integration": key("choice", "Euler", "RungeKutta", "Exact", "Continuous", default=None),
        "MaxIterations": key("whole", low=0, high=1_000_000_000, default=0),
        "MaxDeltaCarbon": key("real", above=0, high=1, default=1e-9),
        "MaxDeltaIsotope": key("real", above=0, high=1, default=1e-9),
        "IsotopeType": key("whole", low=0, high=3, default=0, hint="1 is 13C, 2 is 14C and 3 is tagging."),
        "UsePercentModern": key("flag", default=False),
        "SupplyFileWith14C": key("flag", default=False),
        "ReadTAG": key("flag", default=False),
        "Rzs": key("real", low=0, high=1, default=0.0112372),
        "YearlyOutput": key("flag", default=False),
        "MonthlyOutput": key("flag", default=False),
        "WriteMonth": key("whole", low=1, high=12, default=1),
        "WriteCO2PerStep": key("flag", default=False),
        "SupplyScale": key("real", "auto", "inherit", low=0, default=1.0),
        "SupplyFactor": key("real", low=0, default=1.0),
        "TemperatureShift": key("real", low=-50, high=50, default=0.0, hint="It is in °C."),
        "TemperatureTrend": key("real", low=-10, high=10, default=0.0, hint="It is in °C a year."),
        "StartFrom": key("path", default=None),
    },
    "pool": {
        "Name": key("word"),
        "Direction()": key("word"),
        "Fraction()": key("parameter", low=0, high=1),
        "UseClayEffect": key("flag", default=False),
        "ExponentialDecay": key("flag", default=False),
        "TAG": key("whole", low=0, high=1, default=None),
        "Layer": key("word", default=None),
        "LayerDepths": key("label", default=None),
        "Depth": key("parameter", low=0, high=10, default=None, hint="It is in metres."),
    },
    "Matter": {
        "DecompositionRate": key("parameter", low=0),
    },
    "BioMatter": {
        "UtilizationEfficiency": key("parameter", low=0, high=1),
        "DeathRate": key("parameter", low=0),
        "Maintenance": key("parameter", low=0),
    },
    "Parameters": {
        "TemperatureResponse": key("whole", low=0, high=6, default=1),
        "TemperatureAdjust": key("parameter", low=0, default=None),
        "Kirschbaum1": key("parameter", default=-3.432),
        "Kirschbaum2": key("parameter", default=0.168),
        "KirschbaumTopt": key("parameter", above=0, default=36.9),
        "Arrhenius": key("parameter", default=6352.0),
        "VantHoffQ10": key("parameter", above=0, default=2.0),
        "ReferenceTemperature": key("parameter", low=-100, high=100, default=30.0, hint="It is in degrees Celsius."),
        "TemperatureAmplitude": key("parameter", low=0, high=100, default=0.0),
        "DampingDepth": key("parameter", above=0, default=1.87),
        "TemperatureOffset": key("parameter", default=0.0),
        "WaterResponse": key("whole", low=0, high=2, default=1),
        "W2Offset": key("parameter", low=0, default=10.0),
        "W3Offset": key("parameter", low=-1e9, high=0, default=-8.0, hint="It is added to MaxContent."),
        "Y1": key("parameter", low=0, default=0.0),
        "Y2": key("parameter", low=0, default=0.6),
        "m": key("parameter", above=0, default=1.0),
        "ClayResponse": key("whole", low=0, high=3, default=1),
        "ClayContentLimit": key(
            "parameter", above=0, high=1, default=0.25, hint="It is a fraction: for 25 % write 0.25."
        ),
        "ClayRateLimit": key("parameter", low=0, default=0.5),
        "ClayParameter1": key("parameter", default=3.0895),
        "ClayParameter2": key("parameter", default=2.672),
        "ClayParameter3": key("parameter", default=-7.86),
        "ClayParameter4": key("parameter", above=0, default=1.67),
        "HalfTime": key("parameter", above=0, default=5568.0),
    },
    # These, and the "labels" below, may also be the names of a user's own values or pools.
    "time": {"RatesPer": key("choice", "day", "month", "year", default=None)},
    "weather": {
        "Drivers": key("label", default=None),
        "WaterBalance": key("parameter", default=None),
        "DeficitLimit": key("parameter", high=0, default=None, hint="A deficit is negative."),
    },
    "initial deficit": {"InitialDeficit": key("parameter", high=0, default=0.0, hint="A deficit is negative.")},
    # The dialect of the author's later structure files, written for the farm model FASSET.
    "later BioMatter": {
        "TotalTurnover": key("parameter", low=0, default=None),
        "TurnoverRatio": key("parameter", low=0, high=1, default=None),
    },
    "later Parameters": {
        "W1": key("parameter", default=None),
        "W4": key("parameter", default=None),
    },
    "OrganicProduct": {
        "Name": key("word"),
        "Pool()": key("word"),
        "Fraction()": key("parameter", low=0, high=1),
        "DecayRate()": key("parameter", low=0, default=None),
        "CarbonContent": key("parameter", low=0, default=1.0),
        "Scaled": key("flag", default=True),
    },
    "initialisation": {
        "TotalC": key("parameter", low=0, default=None),
        "ClayContent": key(
            "parameter", low=0, high=1, default=None, hint="It is a fraction, not percent: for 12 % write 0.12."
        ),
        "MinContent": key("parameter", default=5.0),
        "MaxContent": key("parameter", default=50.0),
        "ClayEffect": key("parameter", low=0, default=None),
        "TemperatureEffect": key("parameter", low=0, default=None),
        "WaterEffect": key("parameter", low=0, default=None),
    },
    "labels": {"CarbonUnit": key("unit", default=None), "MeasuredLayer": key("word", default=None)},
    # In the initialisation file, for each pool: its name alone, and its name followed by a point and one of the others.
    "initial pool": {
        "share": key(
            "parameter",
            low=0,
            high=1,
            default=0.0,
            hint="It is the pool's share of TotalC, not an amount or a percentage.",
        ),
        "d13C": key("parameter", low=-1000, default=0.0),
        "d14C": key("parameter", low=-1000, default=0.0),
        "PM": key("parameter", low=0, default=None),
        "TAG": key("parameter", low=0, high=1, default=0.0),
    },
    # The .ini files: a fit, a study's model, and one unknown of a fit.
    "fit": {
        "control": key("path", default="setup.dat"),
        "observations": key("path"),
        "method": key("choice", "evaluate", "least-squares", "bayes", default="least-squares"),
        "weights": key("choice", "equal", "sd", "series", default="equal"),
        "seed": key("whole", low=0, high=4_294_967_295, default=1),
        "starts": key("whole", low=1, high=1000, default=4),
        "max_steps": key("whole", low=20, high=10_000_000, default=100_000),
        "walkers": key("whole", low=8, high=2000, default=None),
        "rhat": key("real", above=1, high=2, default=1.03),
        "ess": key("real", low=10, default=400.0),
    },
    "study": {
        "name": key("label", default=None),
        "source": key("label", default=None),
        "structure": key("path"),
        "products": key("path", default="addtypes.dat"),
        "initial": key("path", default="initcond.dat"),
        "integration": key("choice", "Euler", "RungeKutta", "Exact", "Continuous", default="Euler"),
        "step": key("choice", "month", "year", default="month"),
        "delay": key("flag", default=False),
        "layer": key("word", default=None),
    },
    "fit parameter": {
        "start": key("real", default=None),
        "bounds": key("list", default=None),
        "prior": key("list", default=None),
        "per": key("choice", "all", "run", "group", default="all"),
        "groups": key("list", default=None),
    },
}
NAMED_VALUE = key("parameter")
"""The key of a value that a user has named in [Values]."""
# Where each group's keys belong, in words for a message.
_HOMES = {
    "run": "a [run] section of the control file",
    "pool": "a pool of the structure file",
    "Matter": "an AddedMatter or Matter pool",
    "BioMatter": "a BioMatter pool",
    "Parameters": "[Parameters] in the structure file",
    "time": "[Parameters] in the structure file",
    "weather": "[Parameters] in the structure file",
    "labels": "the initialisation file",
    "OrganicProduct": "a product of the added-matter file",
    "initialisation": "the initialisation file",
}


@lru_cache(maxsize=1024)
def home_of(name: str) -> str | None:
    """Where a key belongs that was found elsewhere, in words. None if it is not a key of a set-up's files."""
    for group, home in _HOMES.items():
        if fold(name) in map(fold, SECTIONS[group]):
            return home
    return None


@cache
def declared(*sections: str) -> dict[str, Key]:
    """The keys of these groups of `SECTIONS`, by name. The result is shared, so it must not be changed."""
    keys: dict[str, Key] = {}
    for section in sections:
        keys |= SECTIONS[section]
    return keys
