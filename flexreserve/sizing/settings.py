"""What a user can set about the sizing. Light to import: the command line checks it before any work."""

import difflib
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from flexreserve.errors import InputError

RESOURCES = ("load", "wind", "solar")
NET_LOAD_SIGN = {"load": 1.0, "wind": -1.0, "solar": -1.0}
DEFAULT_COVERAGE = 0.9
SAMPLES_PER_TAIL = 10

MethodName = Literal["adaptive", "knn", "static", "gaussian", "histogram", "three-plus-five"]
Deviation = Literal["uncertainty", "variability", "both"]
Sources = Literal["DDD", "PDD", "DPD", "DDP", "PPD", "PDP", "DPP", "PPP"]
Criterion = Literal["nmi", "correlation"]
Binning = Literal["B0", "B1", "B2", "B3"]
Miss = Annotated[float, Field(ge=0.00005, le=0.5, strict=True)]
Ceiling = Annotated[float, Field(gt=0, strict=True)]


class Frozen(BaseModel):
    """Settings that cannot change and refuse unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Rule(Frozen):
    """A coverage target, ceilings on the expected uncovered MW, or both: the larger reserve holds.

    `miss_short` and `miss_long` set one tail's share of misses in place of (1 - coverage) / 2.
    A direction with neither a share nor a ceiling takes the default coverage.
    """

    coverage: Annotated[float, Field(strict=True)] | None = None
    miss_short: Miss | None = None
    miss_long: Miss | None = None
    risk_short_mw: Ceiling | None = None
    risk_long_mw: Ceiling | None = None

    @field_validator("coverage")
    @classmethod
    def _reachable(cls, coverage: float | None) -> float | None:
        if coverage is not None and not 0 < coverage <= 0.9999:
            raise ValueError("must be above 0 and at most 0.9999; write 90% as 0.9")
        return coverage

    @property
    def short_share(self) -> float | None:
        """Allowed share of intervals above the upward reserve; None if a ceiling applies alone."""
        return self._share(self.miss_short, self.risk_short_mw)

    @property
    def long_share(self) -> float | None:
        """Allowed share of intervals below the downward reserve; None if a ceiling applies alone."""
        return self._share(self.miss_long, self.risk_long_mw)

    def _share(self, own: float | None, ceiling_mw: float | None) -> float | None:
        if own is not None:
            return own
        if self.coverage is None and ceiling_mw is not None:
            return None
        return round((1 - (self.coverage or DEFAULT_COVERAGE)) / 2, 12)

    def describe(self) -> str:
        """The rule in words."""
        short, long = self.short_share, self.long_share
        if short is not None and short == long:
            parts = [f"{100 * (1 - 2 * short):g}% coverage"]
        else:
            shares = (("short", short), ("long", long))
            parts = [f"{side} in at most {100 * share:g}% of intervals" for side, share in shares if share]
        ceilings = (("short", self.risk_short_mw), ("long", self.risk_long_mw))
        return ", ".join(parts + [f"{side} risk at most {mw:g} MW" for side, mw in ceilings if mw])


class Settings(Frozen):
    """Everything besides the data that a reserve depends on."""

    method: MethodName = "adaptive"
    rule: Rule = Rule()
    sources: str = "DDD"
    deviation: Deviation = "uncertainty"
    history_days: int = Field(365, ge=7, le=3660, strict=True)
    actuals_lag_days: int = Field(2, ge=1, le=30, strict=True)
    fallback: bool = Field(False, strict=True)
    criterion: Criterion = "nmi"
    binning: Binning = "B3"
    bins: int = Field(10, ge=1, le=1000, strict=True)
    neighbour_hours: float = Field(400, gt=0, le=1e6, strict=True)
    histogram_days: int = Field(40, ge=2, le=3660, strict=True)

    @field_validator("sources")
    @classmethod
    def _three_letters(cls, sources: str) -> str:
        if len(sources) != len(RESOURCES) or set(sources.upper()) - set("PD"):
            raise ValueError(
                "needs one letter each for load, wind and solar: P (probabilistic) or D (history)"
            )
        return sources.upper()

    def probabilistic(self, resource: str) -> bool:
        """Whether the resource takes its distribution from the forecast's own quantiles."""
        return self.sources[RESOURCES.index(resource)] == "P"

    def neighbours(self, step_minutes: int) -> int:
        """k: `neighbour_hours` of intervals, or more if a tail would hold under ten of them."""
        shares = [share for share in (self.rule.short_share, self.rule.long_share) if share]
        needed = [math.ceil(SAMPLES_PER_TAIL / share - 1e-6) for share in shares]
        return max([math.ceil(self.neighbour_hours * 60 / step_minutes), *needed])


Model = TypeVar("Model", bound=BaseModel)


def parse(model: type[Model], values: Mapping[str, Any], place: str) -> Model:
    """Build settings from a user's values, or raise one `InputError` that lists every mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        causes = [_cause(model, dict(detail)) for detail in error.errors()]
        raise InputError(f"{place}: {'; '.join(causes)}") from None


def _cause(model: type[BaseModel], detail: dict[str, Any]) -> str:
    name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in detail["loc"])
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if detail["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(detail["loc"][-1]), _names(model), n=1, cutoff=0.7)
        if near == [detail["loc"][-1]]:
            return f"unknown setting '{name}': it belongs in another table, or above the first one"
        return f"unknown setting '{name}'" + (f" (did you mean '{near[0]}'?)" if near else "; remove it")
    if detail["type"] == "missing":
        return f"'{name}' is missing; add it"
    if detail["loc"][:1] == ("input",) or isinstance(detail["input"], dict | list):
        return f"{name}: {message}"  # an address may hold a credential, so it is not repeated
    return f"{name} = {detail['input']!r}: {message}"


def _names(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    return [
        name for table in (schema, *schema.get("$defs", {}).values()) for name in table.get("properties", {})
    ]
