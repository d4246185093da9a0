"""`store.cache.Stage`: a zone's artifacts under keys that the caller works out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby

from flexreserve.arrays import Columns
from flexreserve.store.cache import Cache, Counts, Ref
from flexreserve.store.layout import CACHE, slug


class Stage:
    """One zone's artifacts of one stage, by item: a day, a week's Monday or a month's first day."""

    def __init__(self, cache: Cache, name: str, zone: str, keys: Mapping[int, str], **labels: str) -> None:
        self._cache, self.keys, self._labels = cache, keys, {"zone": zone, **labels}
        self._folder = f"{CACHE}/{name}/{slug(zone)}"
        self.refs: dict[int, Ref] = {}
        for folder, items in self._by_month(keys):
            found = cache.find(folder, {keys[item] for item in items})
            self.refs |= {item: found[keys[item]] for item in items if keys[item] in found}
        self.missing = sorted(keys.keys() - self.refs.keys())
        self.counts = Counts(+Counter({name: len(self.missing)}), +Counter({name: len(self.refs)}))

    def fill(self, compute: Callable[[list[int]], Iterable[Columns]]) -> None:
        """Compute and store what is missing."""
        for folder, items in self._by_month(self.keys.keys() - self.refs.keys()):
            blocks = dict(zip((self.keys[item] for item in items), compute(items), strict=True))
            stored = self._cache.put(folder, blocks, self._labels)
            self.refs |= {item: stored[self.keys[item]] for item in items}

    def read(self, items: Iterable[int]) -> Iterator[Columns]:
        return self._cache.read(self.refs[item] for item in items)

    def _by_month(self, items: Iterable[int]) -> Iterator[tuple[str, list[int]]]:
        for month, group in groupby(sorted(items), key=lambda item: f"{date.fromordinal(item):%Y-%m}"):
            yield f"{self._folder}/{month}", list(group)
