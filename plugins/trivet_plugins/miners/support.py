"""`min_support`: a count of structures, or a share of them."""

import math
import re
from fractions import Fraction
from typing import Annotated, Any

import pydantic


def _normalized(value: Any) -> int | str:
    text = str(value).replace(" ", "")
    if (re.fullmatch(r"\d+(\.0*)?", text) and float(text) > 1) or text == "1":
        return int(float(text))
    if re.fullmatch(r"(\d+\.?\d*|\.\d+)%", text) and 0 < Fraction(text[:-1]) <= 100:
        return text
    raise ValueError(f"must be a count, such as 3, or a share, such as 5%, got {value}")


MinSupport = Annotated[int | str, pydantic.BeforeValidator(_normalized)]


def structures_needed(min_support: int | str, structures: int) -> int:
    if isinstance(min_support, int):
        return min_support
    return max(math.ceil(Fraction(min_support[:-1]) * structures / 100), 1)
