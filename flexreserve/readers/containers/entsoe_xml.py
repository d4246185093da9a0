"""ENTSO-E's XML documents of load and generation (IEC 62325-451-6) to sheets."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.caveats import of_european_forecasts
from flexreserve.readers.containers.sheet import NoDataError, Sheet, quoted, typed_sheet
from flexreserve.readers.source import Source

# By the document's type and its process: day-ahead or realised.
_KINDS = {("A65", "A01"): "forecast", ("A65", "A16"): "actual", ("A69", "A01"): "forecast"}
_KINDS |= {("A74", "A16"): "actual", ("A75", "A16"): "actual"}
_RESOURCES = {"B16": "solar", "B18": "wind offshore", "B19": "wind onshore"}
_DEEPEST = 20


def read_document(name: str, data: bytes, source: Source) -> Sheet:
    """A long table. A zone is its EIC code, unless the document has one only and `zone` names it."""
    root = _parse(name, data)
    if root.tag == "Acknowledgement_MarketDocument" or root.find(".//ERROR") is not None:
        said = " ".join(" ".join(text.strip() for text in root.itertext()).split())
        reason = root.findtext("Reason/text") or root.findtext(".//ERR_DESC") or said
        refusal = NoDataError if re.search(r"(?i)no (matching )?data", reason) else InputError
        raise refusal(f"{name}: it holds no data, only the portal's answer: {quoted(reason)}")
    if root.tag != "GL_MarketDocument":
        raise InputError(f"{name}: this XML is not ENTSO-E's load or generation; download the data as CSV")
    document = root.findtext("type", "").strip(), root.findtext("process.processType", "").strip()
    if document not in _KINDS:
        raise InputError(
            f"{name}: type {quoted(document[0])} with process {quoted(document[1])} is not read; "
            "ask for A65, A69 or A75, day-ahead (A01) or realised (A16)"
        )
    rows: list[tuple[object, ...]] = []
    for series in root.iterfind("TimeSeries"):
        load = document[0] == "A65"
        resource = "load" if load else _RESOURCES.get(series.findtext("MktPSRType/psrType", "").strip())
        # What leaves the zone for a plant is that plant's own consumption.
        zone = series.findtext(f"{'out' if load else 'in'}BiddingZone_Domain.mRID", "").strip()
        if resource and (zone or load):
            rows += [(*point, zone, resource) for point in _points(name, series, len(rows))]
    if not rows:
        raise NoDataError(f"{name}: it holds no data of load, wind or solar; ask for those")
    frame = pd.DataFrame(rows, columns=["time", "minutes", "mw", "zone", "resource"]).assign(
        kind=_KINDS[document]
    )
    if source.zone and frame["zone"].nunique() == 1:
        frame["zone"] = source.zone
    frame["time"] = pd.to_datetime(frame["time"], utc=True)
    sheet = typed_sheet(name, frame.set_axis(range(1, len(frame) + 1)), "point")
    sheet.caveats.extend(of_european_forecasts(frame.assign(resource=frame["resource"].str.split().str[0])))
    return sheet


def _parse(name: str, data: bytes) -> Element:
    """The tree, without its namespaces."""
    limits.check(name, "bytes of XML", len(data), limits.XML_BYTES)
    depth = 0
    try:
        for event, element in ElementTree.iterparse(
            io.BytesIO(data.strip()), ("start", "end"), forbid_dtd=True
        ):
            depth += 1 if event == "start" else -1
            limits.check(name, "levels of nesting", depth, _DEEPEST, "this is not a portal's document")
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{name}: XML that declares a DTD or entities is not read; fetch it again") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: the XML is damaged or incomplete ({error}); fetch it again") from None
    root: Element = element
    return root


def _points(name: str, series: Element, so_far: int) -> Iterator[tuple[datetime, int, float]]:
    curve, unit = (
        series.findtext(tag, usual).strip()
        for tag, usual in (("curveType", "A01"), ("quantity_Measure_Unit.name", ""))
    )
    if curve not in ("A01", "A03") or unit != "MAW":
        raise InputError(
            f"{name}: curve type {quoted(curve)} in unit {quoted(unit)} is not read, only A01 or A03 in MAW"
        )
    for period in series.iterfind("Period"):
        try:
            start, end = (
                datetime.fromisoformat(period.findtext(f"timeInterval/{tag}", "").strip())
                for tag in ("start", "end")
            )
            step = re.fullmatch(r"PT([1-9]\d?)([MH])", period.findtext("resolution", "").strip())
            if step is None or start.tzinfo is None:
                raise ValueError("it needs times in UTC, and a resolution of minutes or hours")
            minutes = int(step[1]) * (60 if step[2] == "H" else 1)
            count = (end - start) // timedelta(minutes=minutes)
            points = [
                (int(point.findtext("position", "")), float(point.findtext("quantity", "")))
                for point in period.iterfind("Point")
            ]
            given = dict(points)
            if len(given) < len(points) or not all(1 <= position <= count for position in given):
                raise ValueError("a position is given twice, or lies outside it")
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{name}: a period cannot be read ({str(error)[:100]}); fetch it again"
            ) from None
        so_far += count
        limits.check(name, "points", so_far, limits.XML_POINTS)
        mw = None
        for position in range(1, count + 1):
            # A03 leaves out a value that repeats the one before.
            if (mw := given.get(position, mw if curve == "A03" else None)) is not None:
                yield start + timedelta(minutes=minutes * (position - 1)), minutes, mw
