"""Which run of a control file stands for a field under a scenario."""

from collections.abc import Sequence

from ..._text.headings import spelling


class RunFinder:
    """Finds the run of a field under a scenario: FIELD_SCENARIO, or one of the two alone where that is enough."""

    def __init__(self, runs: Sequence[str], pairs: Sequence[tuple[str, str]], all_fields: Sequence[str]) -> None:
        """`pairs` are the fields and scenarios that have samples. `all_fields` also has those without any."""
        self._runs = list(runs)
        self._by_spelling = {spelling(run): run for run in runs}
        self._pairs = set(pairs)
        self._fields = {spelling(name) for name in all_fields}

    def _first_of_field(self, field: str) -> str | None:
        """The first run that is named FIELD_SCENARIO for this field, and not for one with a longer name."""
        longer = [name for name in self._fields if name.startswith(f"{field}_")]
        for spelt, run in self._by_spelling.items():
            if spelt.startswith(f"{field}_") and not any(f"{spelt}_".startswith(f"{name}_") for name in longer):
                return run
        return None

    def run_of(self, field: str, scenario: str) -> str | None:
        """None if the control file has no run for it. An empty scenario is the field's first."""
        names = [f"{field}_{scenario}"]
        if all(other == scenario for name, other in self._pairs if name == field):
            names.append(field)
        if all(name == field for name, _ in self._pairs):
            names.append(scenario)
        for name in names:
            if run := self._by_spelling.get(spelling(name)):
                return run
        if not scenario and (run := self._first_of_field(spelling(field))):
            return run
        is_the_only_choice = len(self._runs) == len(self._pairs) == 1
        return self._runs[0] if is_the_only_choice else None
