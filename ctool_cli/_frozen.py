"""The project's frozen dataclass."""

from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform

_T = TypeVar("_T")


def _refuse_change(_: object, name: str, *__: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change the field {name!r}")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[_T]) -> type[_T]:
    """A frozen dataclass that compares by identity, as one that holds arrays must.

    `dataclass` compiles new source for each method of each class, which would be a tenth of the time of a whole run.
    So it only declares the fields here, and all classes share the methods.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # Else `dataclass` works one out, slowly.
    declared = fields(dataclass(init=False, eq=False, repr=False)(cls))  # type: ignore[arg-type]
    names = [spec.name for spec in declared]
    defaults = {spec.name: spec.default for spec in declared if spec.default is not MISSING}
    factories = {spec.name: spec.default_factory for spec in declared if spec.default_factory is not MISSING}

    def initialise(self: _T, *values: Any, **named: Any) -> None:
        """Set the fields, by writing past `__setattr__`. Raises unless each field then has a value, and no more do."""
        attributes = vars(self)
        attributes.update(defaults)
        attributes.update({name: make() for name, make in factories.items()})
        attributes.update(zip(names, values, strict=False), **named)
        if len(attributes) != len(names) or len(values) > len(names):
            raise TypeError(f"{cls.__name__} has the fields {', '.join(names)}")

    methods = {"__init__": initialise, "__setattr__": _refuse_change, "__delattr__": _refuse_change}
    for name, method in methods.items():
        setattr(cls, name, method)
    return cls
