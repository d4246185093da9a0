"""The cache: immutable Parquet files, each named by the hash of its bytes."""

import hashlib
import logging
import os
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa

from flexreserve.arrays import Columns
from flexreserve.errors import RunError
from flexreserve.moved import released_names
from flexreserve.store.block_files import FOOTER as FOOTER
from flexreserve.store.block_files import blocks_bytes, read_blocks
from flexreserve.store.block_files import footer as footer
from flexreserve.store.layout import file_digest, mark, scratch_folder, unfinished

DAMAGE = ValueError, KeyError, TypeError, OSError  # what reading a damaged file may raise
logger = logging.getLogger(__name__)
__getattr__ = released_names(__name__, Stage="released.cache")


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
                except DAMAGE:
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

    def write_bytes(self, folder: str, data: pa.Buffer) -> str:
        return self.write(folder, lambda path: path.write_bytes(data))

    def put(self, folder: str, blocks: Mapping[str, Columns], labels: Mapping[str, str]) -> dict[str, Ref]:
        """Store blocks under their keys in one file. `labels` become columns, for SQL."""
        file = self.write_bytes(folder, blocks_bytes(blocks, labels))
        return {key: Ref(key, file) for key in blocks}

    def read(self, refs: Iterable[Ref]) -> Iterator[Columns]:
        """The artifacts' columns, in order."""
        for file, group in groupby(refs, key=lambda ref: ref.file):
            with self.open(file) as stream:
                blocks = read_blocks(stream.read())
            yield from (blocks[ref.key] for ref in group)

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
    try:
        return sorted(path for path in folder.iterdir() if path.name.endswith(".parquet"))
    except (FileNotFoundError, NotADirectoryError):
        return []


def whole_bytes(path: Path) -> bytes:
    """A cache file's bytes, provided that they are those that it was named for."""
    data = path.read_bytes()
    if hashlib.sha256(data).hexdigest()[:32] != path.stem:
        raise ValueError("its bytes have changed")
    return data


def is_whole(path: Path) -> bool:
    """Whether a cache file still has the bytes that it was named for."""
    return file_digest(path)[:32] == path.stem


@contextmanager
def drafting(root: Path) -> Iterator[Cache]:
    """A cache whose new files enter the store only if the block ends without an error."""
    created = [folder for folder in (root, *root.parents) if not folder.exists()]
    try:
        with scratch_folder(root) as draft:
            yield Cache(root, draft)
            mark(root)
            _move_into(draft, root)
    finally:
        for folder in created:
            with suppress(OSError):
                folder.rmdir()  # only if still empty


def _move_into(source: Path, target: Path) -> None:
    """A file at a time, as other runs may be adding to the same folders."""
    for folder, _, names in os.walk(source):
        if files := [name for name in names if name.endswith(".parquet")]:
            (place := target / Path(folder).relative_to(source)).mkdir(parents=True, exist_ok=True)
            for name in files:
                shutil.move(Path(folder, name), place / name)
