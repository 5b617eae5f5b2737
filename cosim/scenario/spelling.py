"""What a scenario file may write for a word, a name, a time or a list."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BeforeValidator, Field


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: object) -> object:
    return str(value) if type(value) is int else value


def several(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


AnyCase = BeforeValidator(_lower)
Name = Annotated[str, BeforeValidator(_text), Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Time = Annotated[float, Field(ge=0, le=7 * 86_400)]  # s into the run
