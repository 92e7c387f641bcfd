"""The base of every table of settings."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator
from pydantic.fields import FieldInfo


class SettingsTable(BaseModel):
    """A frozen table of settings in which an unknown key, a NaN or an infinity is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,  # a pricing node or a sheet may be named by a number
        populate_by_name=True,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_stray_booleans(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError(f"{value} is not allowed; this key is not a switch")
        return value


def word_choices(field: FieldInfo) -> list[str]:
    """The words that an optional key may be set to; empty for any other kind of key."""
    return [one for kind in get_args(field.annotation) for one in get_args(kind) if isinstance(one, str)]
