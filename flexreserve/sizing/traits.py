"""What the chain knows of a resource: the three built in, and how a study declares others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from flexreserve.validated import Frozen


@dataclass(frozen=True)
class Traits:
    """The defaults suit a flow or an imbalance, which may lie on either side of zero or stand still."""

    sign: float  # +1 if more of it needs upward reserve
    forecast: bool = True  # without one, its forecast is zero
    demand: bool = False  # stays well above zero, and follows the working week
    output: bool = False  # lies between zero and capacity
    sunlit: bool = False  # is nothing at night
    # A larger factor between actual and forecast means a wrong unit: on one day, and on most recent days.
    unit_limits: tuple[float, float] = (200.0, 3.3)
    shift_days: int = 4  # so many days in a row must look shifted in time; one may be a late weather front
    fallback_share: float = 0.25  # the error's standard deviation over the forecast, without a history
    fixed_share: float = 0.05  # of the forecast, which `three-plus-five` holds

    @property
    def free(self) -> bool:
        """Whether it is neither load nor generation, like a flow between zones."""
        return not self.demand and not self.output


BUILT_IN: Mapping[str, Traits] = MappingProxyType(
    {
        "load": Traits(
            1.0, demand=True, unit_limits=(1.8, 1.6), shift_days=2, fallback_share=0.06, fixed_share=0.03
        ),
        "wind": Traits(-1.0, output=True),
        "solar": Traits(-1.0, output=True, sunlit=True, shift_days=2),
    }
)


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names: the built-in ones, and then the others by the alphabet."""
    given = set(names)
    return (*(name for name in BUILT_IN if name in given), *sorted(given - BUILT_IN.keys()))


class Declared(Frozen):
    """A study's `[resource.NAME]`."""

    like: Literal["load", "wind", "solar"] | None = None
    sign: Annotated[int, Field(strict=True)] | None = None
    source: Literal["P", "D"] | None = None
    forecast: bool = Field(True, strict=True)

    @field_validator("like", "source", "sign", mode="before")
    @classmethod
    def _as_typed(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value.upper() if len(value) == 1 else value.lower()
        return int(value) if isinstance(value, float) and value.is_integer() else value

    @field_validator("sign")
    @classmethod
    def _one_way(cls, sign: int | None) -> int | None:
        if sign not in (None, 1, -1):
            raise ValueError("should be 1 if more of it needs upward reserve, and -1 if less does")
        return sign

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.forecast and self.source == "P":
            raise ValueError('without a forecast it has no quantiles; remove source = "P"')
        if self.like and self.sign not in (None, BUILT_IN[self.like].sign):
            raise ValueError(
                f"{self.like} has the sign {BUILT_IN[self.like].sign:.0f}; remove `sign` or `like`"
            )
        return self

    def traits(self) -> Traits:
        if self.like and self.forecast:
            return BUILT_IN[self.like]
        # What `like` brings besides its sign is all measured against the forecast.
        sign = BUILT_IN[self.like].sign if self.like else float(self.sign or 0)
        return Traits(sign, self.forecast)
