"""Sizes that may be given in kW or kWh, in place of MW or MWh."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from .table import SettingsTable


class SizedTable(SettingsTable):
    """A table whose key in MW or MWh always holds the size. It is stored in the unit in which it was given."""

    KILO_KEYS: ClassVar[dict[str, str]] = {}
    """The key in kW or kWh for each key in MW or MWh."""

    @classmethod
    def other_unit(cls, key: str) -> str | None:
        """The key that gives the same size in the other unit, if there is one."""
        return {**cls.KILO_KEYS, **{kilo: mega for mega, kilo in cls.KILO_KEYS.items()}}.get(key)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Keep both units in step. Pydantic does not validate an update."""
        changes = dict(update or {})
        for mega, kilo in self.KILO_KEYS.items():
            if changes.get(kilo) is not None:
                changes[mega] = changes[kilo] / 1000
            elif mega in changes:
                changes[kilo] = None
        return super().model_copy(update=changes, deep=deep)

    @model_validator(mode="before")
    @classmethod
    def _one_unit(cls, data: Any) -> Any:
        for mega, kilo in cls.KILO_KEYS.items() if isinstance(data, Mapping) else ():
            if data.get(kilo) is not None:
                if data.get(mega) is not None:
                    raise ValueError(f"{kilo} and {mega} give one size in two units; keep one")
                data = {**data, mega: 0.0}  # until the other has been checked
        return data

    @model_validator(mode="after")
    def _converted(self) -> Self:
        for mega, kilo in self.KILO_KEYS.items():
            if (size := getattr(self, kilo)) is not None:
                object.__setattr__(self, mega, size / 1000)
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> Any:
        data = dump(self)
        return {key: value for key, value in data.items() if data.get(self.KILO_KEYS.get(key)) is None}
