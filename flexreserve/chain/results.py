"""Where a stage's results are kept. Here that is memory; the tasks put the store in its place."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Results(Generic[Result]):
    """One zone's results of one stage, by item: a day, a week's Monday or a month's first day."""

    def __init__(self) -> None:
        self._kept: dict[int, Result] = {}

    def lacking(self, items: Sequence[int]) -> list[int]:
        return [item for item in items if item not in self._kept]

    def keep(self, items: Sequence[int], results: Iterator[Result]) -> None:
        self._kept.update(zip(items, results, strict=True))

    def read(self, items: Iterable[int]) -> Iterator[Result]:
        return (self._kept[item] for item in items)


class PassedOn(Results[Result]):
    """Results too large to hold, each made as the next stage reads it: once, and in order."""

    def keep(self, items: Sequence[int], results: Iterator[Result]) -> None:
        self._coming = results

    def read(self, items: Iterable[int]) -> Iterator[Result]:
        return (next(self._coming) for _ in items)
