"""Which places a query would write to. DuckDB can allow a folder, but not for reading alone."""

import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import duckdb

from flexreserve.errors import InputError

# Settings and functions that name a file or folder for DuckDB to write.
_PLACES = re.compile(r"\w*(_path|_directory|_directories|_output|_location)|enable_(logging|profiling)")
_FILE_NAMING = ("filename_pattern", "file_extension")


def refuse_writes_inside(root: Path, statement: str) -> None:
    """Raise unless the statement plainly writes elsewhere, or nothing."""
    for target, whole_folder in _targets(_words(statement)):
        path = Path(re.sub(r"^file:(//(localhost)?)?", "", target)).expanduser().resolve()
        linked = path.is_file() and path.stat().st_nlink > 1
        inside = path.is_relative_to(root) or (linked and any(map(path.samefile, root.rglob("*"))))
        if inside or (whole_folder and root.is_relative_to(path)):
            raise InputError(
                f"a query may not write inside the store {root}; give a place other than {target}"
            )


def _words(statement: str) -> list[str]:
    """Its tokens as written, without the comments."""
    data, starts = statement.encode(), [start for start, _ in duckdb.tokenize(statement)]
    texts = (data[start:stop].decode() for start, stop in zip(starts, [*starts[1:], None], strict=False))
    token = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|\w+'?|\S""")
    return [found[0] for text in texts if (found := token.match(text.strip()))]


def _targets(words: list[str]) -> Iterator[tuple[str, bool]]:
    """Each place, and whether all that is in it may be written."""
    lower = [word.lower().strip('"') for word in words]
    depths = list(accumulate((word == "(") - (word == ")") for word in words))
    # EXPLAIN ANALYZE and PREPARE hold a statement, after words of their own.
    wraps = lower[:1] in (["explain"], ["prepare"])
    verbs = [at for at in range(len(words) if wraps else min(len(words), 1)) if not depths[at]]
    for at in verbs:
        if lower[at] == "copy" and lower[at + 1 : at + 3] != ["from", "database"]:
            to = [place for place in range(at, len(words)) if lower[place] == "to" and not depths[place]]
            yield from ((_plain(words, place + 1), True) for place in to[:1])
            for place in (place for place, word in enumerate(lower) if word in _FILE_NAMING):
                if re.search(r"[/\\]", _plain(words, place + 1)):
                    raise InputError(f"{words[place]} may not name another folder; put that after TO")
        elif lower[at] in ("attach", "export") or lower[at : at + 2] == ["create", "persistent"]:
            yield from ((_plain(words, place), lower[at] == "export") for place in _strings(words)[:1])
    sets = lower[:1] in (["set"], ["pragma"], ["call"])
    for at, word in enumerate(lower):
        if _PLACES.fullmatch(word) and (sets or word.startswith("enable_")):
            # A home directory would move what ~ stands for in a later statement.
            yield from (
                (_plain(words, place), word == "home_directory") for place in _strings(words) if place > at
            )


def _strings(words: list[str]) -> list[int]:
    return [at for at, word in enumerate(words) if word.endswith("'") or word == "$"]


def _plain(words: list[str], at: int) -> str:
    """The text of a path that is written out, and so can be checked."""
    word, after = [*words[at : at + 2], "", ""][:2]
    if not re.fullmatch(r"""'.*'|".*"|\w+""", word, re.DOTALL) or after[:1] in ("|", ".", "'", ":"):
        raise InputError(
            "write the path that a query writes to as one text in quotes, such as 'out/reserves.csv'"
        )
    return word[1:-1].replace(word[0] * 2, word[0]) if word[0] in "'\"" else word
