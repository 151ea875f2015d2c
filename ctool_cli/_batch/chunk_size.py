"""How many fields a chunk gets, from a rough count of the numbers that one field needs in memory."""

from collections.abc import Mapping, Sequence

from .._model.description import Run
from .._model.prepared_run import PreparedRun

_LARGEST_CHUNK = 4096
_CHUNK_NUMBERS = 2**24  # About 130 MB.
_ROUND_SIZE = 64  # A larger chunk is a multiple of this.
_COPIES_OF_THE_OUTPUT = 3
_MATRICES = 4  # Each has a number for every pair of the state's rows.
_COPIES_OF_OWN_RESPONSES = 8
_DAYS_IN_A_LEAP_YEAR = 366


def _factor_numbers(prepared_run: PreparedRun) -> int:
    """What one field needs for climate factors of its own. It is 0 if fields with the same climate share theirs."""
    prepared_model = prepared_run.prepared_model
    copies = _COPIES_OF_OWN_RESPONSES if prepared_model.responses_vary else 1
    return copies * prepared_run.run.timeline.steps * prepared_model.factors_per_member


def _climate_numbers(prepared_run: PreparedRun) -> int:
    """What one field needs for a climate series. It counts as a third of one that has two numbers for each zone."""
    run = prepared_run.run
    if not run.climate:
        return 0
    pairs = max(len(prepared_run.layout.depths), len(run.model.structure.drivers) // 2)
    return 2 * len(run.climate.dates) * pairs // 3


def _supply_numbers(run: Run, average: bool) -> int:
    """What one field needs for a supply of its own, which counts as if it filled half of all steps and products."""
    steps = min(_DAYS_IN_A_LEAP_YEAR, run.timeline.steps) if average else run.timeline.steps
    numbers_in_a_supply = 2 if run.supply_isotope else 1
    return steps * len(run.model.products) * numbers_in_a_supply // 2


def chunk_size_for(
    prepared_runs: Sequence[PreparedRun], output_numbers: int, average_supply: Mapping[str, bool]
) -> int:
    """As many fields as fit the memory budget, whatever the tables hold.

    `output_numbers` is one field's rows times columns. `average_supply` has each run that takes its supply from a
    table, by name, and whether that repeats each year.
    """
    state_rows = max(prepared_run.layout.rows for prepared_run in prepared_runs)
    numbers = _COPIES_OF_THE_OUTPUT * output_numbers + _MATRICES * state_rows**2
    for prepared_run in prepared_runs:
        run = prepared_run.run
        numbers += _factor_numbers(prepared_run) + _climate_numbers(prepared_run)
        if run.name in average_supply:
            numbers += _supply_numbers(run, average_supply[run.name])
    size = min(_LARGEST_CHUNK, max(1, _CHUNK_NUMBERS // numbers))
    return size if size < _ROUND_SIZE else size - size % _ROUND_SIZE
