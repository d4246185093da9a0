"""JSON lists of records to sheets."""

import json

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.containers.sheet import Sheet, typed_sheet


def read_records(name: str, text: str) -> Sheet:
    """A list of objects, one object a line, or an open-data portal's page of `results` or `records`."""
    try:
        try:
            found = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            found = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: the JSON is damaged or incomplete ({error}); fetch it again") from None
    if isinstance(found, dict):
        found = next((found[part] for part in ("results", "records", "data") if part in found), [found])
    if not isinstance(found, list) or not found or not all(isinstance(record, dict) for record in found):
        raise InputError(f"{name}: the JSON is not a list of records; give one object per row")
    records = [record["fields"] if isinstance(record.get("fields"), dict) else record for record in found]
    headers = list(dict.fromkeys(header for record in records for header in record))
    limits.check(name, "columns", len(headers), limits.COLUMNS)
    limits.check(name, "cells", len(headers) * len(records), limits.ROWS)
    cells = {header: [_cell(record.get(header)) for record in records] for header in headers}
    return typed_sheet(name, pd.DataFrame(cells, index=range(1, len(records) + 1)), "record")


def _cell(value: object) -> object:
    too_big = isinstance(value, int) and abs(value) >= 2**63
    text = json.dumps(value) if too_big or isinstance(value, list | dict) else value
    return (text.encode(errors="replace").decode().strip() or None) if isinstance(text, str) else text
