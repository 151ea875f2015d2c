"""The project's frozen dataclass."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[_T]) -> type[_T]:
    """A frozen dataclass that compares by identity, as one that holds arrays must.

    Without `__eq__`, `__hash__` and `__repr__` a class is made in half the time, and start-up is most of a run.
    """
    return dataclass(frozen=True, eq=False, repr=False)(cls)
