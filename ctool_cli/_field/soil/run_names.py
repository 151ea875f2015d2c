"""Which run of a control file stands for a field under a scenario."""

from collections.abc import Sequence

from ..._text.headings import spelling


class RunFinder:
    """Finds the run of a field under a scenario: FIELD_SCENARIO, or one of the two alone where that is enough."""

    def __init__(self, runs: Sequence[str], pairs: Sequence[tuple[str, str]], all_fields: Sequence[str]) -> None:
        """`runs` are names. `pairs` are the fields and scenarios with samples; `all_fields` has the others too."""
        self._runs = list(runs)
        self._by_spelling = {spelling(run): run for run in runs}
        self._pairs = set(pairs)
        self._fields: dict[str, set[str]] = {}  # The names of the fields, by their spelling.
        for name in all_fields:
            self._fields.setdefault(spelling(name), set()).add(name)

    def twin_of(self, field: str) -> str | None:
        """Another field whose name differs from this one's in marks or letter case alone, as "1/2" does from "1:2"."""
        return min(self._fields[spelling(field)] - {field}, default=None)

    def _first_of_field(self, field: str) -> str | None:
        """The first run that is named FIELD_SCENARIO for this field, and not for one with a longer name."""
        prefix = f"{field}_"
        longer_prefixes = tuple(f"{name}_" for name in self._fields if name.startswith(prefix))
        for spelt, run in self._by_spelling.items():
            is_of_a_longer_name = f"{spelt}_".startswith(longer_prefixes)
            if spelt.startswith(prefix) and not is_of_a_longer_name:
                return run
        return None

    def run_of(self, field: str, scenario: str) -> str | None:
        """The run of a field under a scenario, or None if there is none. An empty scenario is the field's first."""
        has_one_scenario = all(other == scenario for name, other in self._pairs if name == field)
        is_the_only_field = all(name == field for name, _ in self._pairs)
        names = [f"{field}_{scenario}"]
        if has_one_scenario:
            names.append(field)
        if is_the_only_field:
            names.append(scenario)
        for name in names:
            if run := self._by_spelling.get(spelling(name)):
                return run
        first_of_field = None if scenario else self._first_of_field(spelling(field))
        if first_of_field:
            return first_of_field
        is_the_only_choice = len(self._runs) == len(self._pairs) == 1
        return self._runs[0] if is_the_only_choice else None
