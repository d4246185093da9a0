"""A folder of the cache whose files each hold some results, as blocks of rows under their keys.

Every run adds a small file, and `compact` merges those, so that a folder keeps only a few.
"""

import logging
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from flexreserve.arrays import Columns
from flexreserve.store.block_files import about_of, blocks_bytes, merged_bytes, metadata_of, read_blocks
from flexreserve.store.cache import DAMAGE, Cache, whole_bytes

MOST_SMALL_FILES = 4
_SMALL_BYTES = 4_000_000  # a larger file is left as it is
_WRITTEN_AT_ONCE_BYTES = 32_000_000
_REMEMBERED_BYTES = 1_500_000  # of a folder's blocks: enough for a day's work not to be read back
logger = logging.getLogger(__name__)


class _File(NamedTuple):
    written_ns: int
    name: str
    size: int


class Blocks:
    """One folder, as a run sees it. Another run may merge or prune its files at any time."""

    def __init__(self, cache: Cache, folder: str) -> None:
        self.cache, self.folder = cache, folder
        self._unopened = [file.name for file in _files(cache, folder)]
        self._file_of: dict[str, str] = {}
        self._footers: dict[str, pq.FileMetaData] = {}
        self._remembered: dict[str, Columns] = {}
        self._room_bytes = _REMEMBERED_BYTES

    def holding(self, keys: Collection[str]) -> set[str]:
        """Those of the keys that some file holds. The newest files are looked into first."""
        while self._unopened and not all(key in self._file_of for key in keys):
            name = self._unopened.pop()
            try:
                self._footers[name] = metadata_of(self._path(name))
                self._file_of = dict.fromkeys(about_of(self._footers[name])["keys"], name) | self._file_of
            except FileNotFoundError:
                self._look_again()
            except DAMAGE:
                self._remove_damaged(name)
        return self._file_of.keys() & keys

    def read(self, keys: Sequence[str]) -> dict[str, Columns]:
        """The blocks of those keys that are there."""
        found = {key: self._remembered[key] for key in keys if key in self._remembered}
        while held := self.holding([key for key in keys if key not in found]):
            name = self._file_of[min(held)]
            try:
                blocks = read_blocks(whole_bytes(self._path(name)), self._footers.get(name))
            except FileNotFoundError:
                self._look_again()
            except DAMAGE:
                self._remove_damaged(name)
            else:
                self._remember(blocks)
                found |= {key: blocks[key] for key in held & blocks.keys()}
        return found

    def add(self, blocks: Mapping[str, Columns], labels: Mapping[str, str], slots: Mapping[str, str]) -> None:
        """Store blocks under their keys. Of those that share a slot, `compact` keeps only the newest."""
        keys = list(blocks)
        at_once = max(len(keys) * _WRITTEN_AT_ONCE_BYTES // max(_bytes(blocks.values()), 1), 1)
        for start in range(0, len(keys), at_once):
            some = {key: blocks[key] for key in keys[start : start + at_once]}
            data = blocks_bytes(some, labels, {key: slots[key] for key in some if key in slots})
            self._file_of |= dict.fromkeys(some, self.cache.write_bytes(self.folder, data).rpartition("/")[2])
        self._remember(blocks)

    def _remember(self, blocks: Mapping[str, Columns]) -> None:
        if (size := _bytes(blocks.values())) <= self._room_bytes:
            self._remembered |= blocks
            self._room_bytes -= size

    def _path(self, name: str) -> Path:
        return self.cache.locate(f"{self.folder}/{name}")

    def _look_again(self) -> None:
        self._unopened, self._file_of = [file.name for file in _files(self.cache, self.folder)], {}

    def _remove_damaged(self, name: str) -> None:
        logger.warning("%s is damaged; it is removed and rebuilt", self._path(name))
        self._path(name).unlink(missing_ok=True)
        self._file_of = {key: file for key, file in self._file_of.items() if file != name}


def _bytes(blocks: Iterable[Columns]) -> int:
    return sum(values.nbytes for block in blocks for values in block.values())


def _files(cache: Cache, folder: str) -> list[_File]:
    """Oldest first."""
    files = []
    for base in filter(None, (cache.root, cache.draft)):
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(base / folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.name.endswith(".parquet"):
                        status = entry.stat()
                        files.append(_File(status.st_mtime_ns, entry.name, status.st_size))
    return sorted(files)


def compact(cache: Cache, folder: str) -> None:
    """Merge a folder's newest files into one, if it has gathered too many small ones."""
    files = [file for file in _files(cache, folder) if file.size < _SMALL_BYTES]
    if len(files) <= MOST_SMALL_FILES:
        return
    # A file that dwarfs all later ones waits until they have grown, so that no row is rewritten often.
    while len(files) > MOST_SMALL_FILES - 1 and files[0].size > 2 * sum(file.size for file in files[1:]):
        files.pop(0)
    paths = [cache.root / folder / file.name for file in files]
    try:
        merged = cache.write_bytes(folder, merged_bytes([whole_bytes(path) for path in paths]))
    except DAMAGE:  # another run has merged them, or the next that reads them will find the damage
        return
    for path in paths:
        if path != cache.root / merged:
            path.unlink(missing_ok=True)
