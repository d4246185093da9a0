"""Sizes beyond which a file is refused at once. Each is far above real use."""

from flexreserve.errors import InputError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
# Deflate packs real tables up to about 30 to 1, and a file of one repeated byte 1,000 to 1.
PACKING_RATIO = 200
ARCHIVE_MEMBERS = 20_000
ROWS = 200_000_000
ZONE_ROWS = 50_000_000  # a zone is in memory at once
COLUMNS = 20_000
WORKBOOK_CELLS = 50_000_000
XML_BYTES = 200_000_000  # its tree is in memory whole
XML_POINTS = 5_000_000
ZONES = 2_000
NAME_CHARACTERS = 200
YEARS = (1950, 2200)
PART_ROWS = 500_000  # not a refusal: more rows than this are read a few zones at a time


def unpacked_bytes(packed_bytes: int) -> int:
    """The most that a packed file of this size may unpack to."""
    return min(UNPACKED_BYTES, max(PACKING_RATIO * packed_bytes, 2**26))


def check(name: str, what: str, amount: int, limit: int, cure: str = "split it into smaller files") -> None:
    """Refuse the file `name` if it has more than `limit` of `what`."""
    if amount > limit:
        raise InputError(f"{name}: {amount:,} {what} is over the limit of {limit:,}; {cure}")


def check_zones(name: str, count: int) -> None:
    """Refuse a file with too many zones."""
    check(name, "zones", count, ZONES, "sum plants into zones with `zones`")
