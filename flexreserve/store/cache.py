"""The cache: immutable Parquet files, each named by the hash of its bytes and holding a block of keys.

    cache/<stage>/<zone>/<month>/<hash>.parquet

A file's footer lists its keys and their rows, so there is no index to lock or to lose.
"""

import json
import logging
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from flexreserve.arrays import Columns, row_count
from flexreserve.errors import RunError
from flexreserve.store.layout import CACHE, file_digest, mark, slug, unfinished
from flexreserve.store.tables import from_table, parquet_bytes, repeated, to_table

FOOTER = b"flexreserve"
logger = logging.getLogger(__name__)


class Ref(NamedTuple):
    """An artifact: a key, and the file that holds it, relative to the store."""

    key: str
    file: str


@dataclass
class Counts:
    """Artifacts per stage that a run computed, and that it found in the cache."""

    computed: Counter[str] = field(default_factory=Counter)
    reused: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Counts") -> None:
        self.computed.update(other.computed)
        self.reused.update(other.reused)


@dataclass(frozen=True)
class Cache:
    """A store's cache. While its `draft` folder exists, new files go there: see `drafting`."""

    root: Path
    draft: Path | None = None

    def locate(self, file: str) -> Path:
        if self.draft is not None and (self.draft / file).exists():
            return self.draft / file
        return self.root / file

    def find(self, folder: str, keys: Collection[str]) -> dict[str, Ref]:
        """Those of the keys that a whole file in the folder holds. A damaged file is removed."""
        found: dict[str, Ref] = {}
        for base in filter(None, (self.root, self.draft)):
            for path in _files(base / folder):
                try:
                    held = [key for key in footer(path)["keys"] if key in keys and key not in found]
                    if held and not is_whole(path):
                        raise ValueError("its bytes have changed")
                except FileNotFoundError:
                    continue
                except (ValueError, KeyError, TypeError, OSError):
                    logger.warning("%s is damaged; it is removed and rebuilt", path)
                    path.unlink(missing_ok=True)
                    continue
                found |= {key: Ref(key, f"{folder}/{path.name}") for key in held}
        return found

    def write(self, folder: str, write: Callable[[Path], object]) -> str:
        """Have `write` make a file under a temporary name, then give it its own."""
        base = self.draft if self.draft is not None and self.draft.exists() else self.root
        with unfinished(base / folder) as temporary:
            write(temporary)
            name = f"{file_digest(temporary)[:32]}.parquet"
            temporary.replace(temporary.with_name(name))
        return f"{folder}/{name}"

    def put(self, folder: str, blocks: Mapping[str, Columns], labels: Mapping[str, str]) -> dict[str, Ref]:
        """Store blocks under their keys in one file. `labels` become columns, for SQL."""
        spans, start = {}, 0
        for key, block in blocks.items():
            spans[key] = (start, row_count(block))
            start += row_count(block)
        table = to_table(list(blocks.values()), labels)
        table = table.append_column("key", repeated(list(spans), [count for _, count in spans.values()]))
        about = {FOOTER: json.dumps({"keys": spans, "labels": [*labels, "key"]})}
        file = self.write(folder, lambda path: path.write_bytes(parquet_bytes(table, about)))
        return {key: Ref(key, file) for key in blocks}

    def read(self, refs: Iterable[Ref]) -> Iterator[Columns]:
        """The artifacts' columns, in order."""
        for file, group in groupby(refs, key=lambda ref: ref.file):
            with self.open(file) as stream:
                data = pa.BufferReader(stream.read())
            metadata = pq.read_metadata(data)
            about, leaves = json.loads(metadata.metadata[FOOTER]), list(metadata.schema)
            texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
            parquet = pq.ParquetFile(data, metadata=metadata, read_dictionary=texts, pre_buffer=False)
            names = [leaf.path for leaf in leaves if leaf.path not in about["labels"]]
            table = parquet.read(columns=names, use_threads=False)
            yield from from_table(table, [about["keys"][ref.key] for ref in group])

    @contextmanager
    def open(self, file: str) -> Iterator[BinaryIO]:
        try:
            with self.locate(file).open("rb") as stream:
                yield stream
        except FileNotFoundError:
            raise RunError(
                f"{self.root / file} was removed during the run; run again to rebuild it"
            ) from None


def _files(folder: Path) -> list[Path]:
    """Far quicker than `Path.glob`, and a run looks into a hundred folders for each zone."""
    try:
        return sorted(path for path in folder.iterdir() if path.name.endswith(".parquet"))
    except (FileNotFoundError, NotADirectoryError):
        return []


def footer(path: Path) -> dict[str, Any]:
    """What a cache file says about itself."""
    with path.open("rb") as stream:
        about: dict[str, Any] = json.loads(pq.read_metadata(stream).metadata[FOOTER])
    return about


def is_whole(path: Path) -> bool:
    """Whether a cache file still has the bytes that it was named for."""
    return file_digest(path)[:32] == path.stem


class Stage:
    """One zone's artifacts of one stage, by item: a day, a week's Monday or a month's first day."""

    def __init__(self, cache: Cache, name: str, zone: str, keys: Mapping[int, str], **labels: str) -> None:
        self._cache, self.keys, self._labels = cache, keys, {"zone": zone, **labels}
        self._folder = f"{CACHE}/{name}/{slug(zone)}"
        self.refs: dict[int, Ref] = {}
        for month, items in _by_month(keys):
            found = cache.find(f"{self._folder}/{month}", {keys[item] for item in items})
            self.refs |= {item: found[keys[item]] for item in items if keys[item] in found}
        self.missing = sorted(keys.keys() - self.refs.keys())
        self.counts = Counts(+Counter({name: len(self.missing)}), +Counter({name: len(self.refs)}))

    def fill(self, compute: Callable[[list[int]], Iterable[Columns]]) -> None:
        """Compute and store what is missing. Each month is written while the next is computed."""
        with ThreadPoolExecutor(1) as writer:
            writing = None
            for month, items in _by_month(self.keys.keys() - self.refs.keys()):
                blocks = dict(zip(items, compute(items), strict=True))
                if writing is not None:
                    writing.result()
                writing = writer.submit(self._put, month, blocks)
            if writing is not None:
                writing.result()

    def _put(self, month: str, blocks: Mapping[int, Columns]) -> None:
        by_key = {self.keys[item]: block for item, block in blocks.items()}
        stored = self._cache.put(f"{self._folder}/{month}", by_key, self._labels)
        self.refs |= {item: stored[self.keys[item]] for item in blocks}

    def read(self, items: Iterable[int]) -> Iterator[Columns]:
        return self._cache.read(self.refs[item] for item in items)


def _by_month(items: Iterable[int]) -> Iterator[tuple[str, list[int]]]:
    for month, group in groupby(sorted(items), key=lambda item: date.fromordinal(item).isoformat()[:7]):
        yield month, list(group)


@contextmanager
def drafting(root: Path) -> Iterator[Cache]:
    """A cache whose new files enter the store only if the block ends without an error."""
    created = [folder for folder in (root, *root.parents) if not folder.exists()]
    try:
        with unfinished(root) as draft:
            draft.mkdir()
            yield Cache(root, draft)
            mark(root)
            for path in list(draft.rglob("*.parquet")):
                target = root / path.relative_to(draft)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(path, target)
    finally:
        for folder in created:
            with suppress(OSError):
                folder.rmdir()  # only if still empty
