"""The flags that several commands share."""

import argparse
from datetime import date
from pathlib import Path
from typing import Any, get_args

from flexreserve.sizing.settings import Deviation, MethodName

METHOD_NAMES = get_args(MethodName)
_OVERRIDES = ("timezone", "coverage", "risk_short_mw", "risk_long_mw", "sources", "deviation", "dask")


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a day; write it as 2024-10-27") from None


def add_store(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--store", metavar="DIR", help="the store (default: $FLEXRESERVE_STORE, else data/store)"
    )


def add_out(parser: argparse.ArgumentParser, folder: str = "out") -> None:
    parser.add_argument(
        "--out", metavar="DIR", default=folder, help=f"where to write the results (default: {folder})"
    )


def add_range(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from", dest="first_day", type=day, required=True, metavar="DAY", help="the first delivery day"
    )
    parser.add_argument(
        "--to", dest="last_day", type=day, required=True, metavar="DAY", help="the last delivery day"
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHOD_NAMES, help="the sizing method (default: the study's)")


def add_study(parser: argparse.ArgumentParser, out: str = "out") -> None:
    """The study, and the flags that override its settings."""
    parser.add_argument("study", metavar="STUDY", help="a study.toml, or a folder with forecasts and actuals")
    parser.add_argument(
        "--timezone", metavar="TZ", help="the time zone of a delivery day, such as Europe/Berlin"
    )
    parser.add_argument(
        "--coverage", type=float, metavar="SHARE", help="the share of intervals to cover (default: 0.9)"
    )
    for side, where in (("short", "above the upward"), ("long", "below the downward")):
        parser.add_argument(
            f"--risk-{side}",
            dest=f"risk_{side}_mw",
            type=float,
            metavar="MW",
            help=f"ceiling on the expected MW {where} reserve",
        )
    parser.add_argument(
        "--sources",
        type=str.upper,
        metavar="PDD",
        help="for load, wind and solar: P from quantiles, D from history (default: DDD)",
    )
    parser.add_argument(
        "--deviation", choices=get_args(Deviation), help="what to cover (default: uncertainty)"
    )
    parser.add_argument(
        "--dask", metavar="WHERE", help="spread the zones over Dask: local, local:N or a scheduler's address"
    )
    add_store(parser)
    add_out(parser, out)
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")


def flow_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The parameters that the flows share. Settings are checked here, before a server is started for them."""
    from flexreserve.store.layout import require_folder, store_root
    from flexreserve.study import load_study

    overrides = {name: getattr(args, name) for name in _OVERRIDES}
    load_study(Path(args.study), **overrides)
    require_folder(Path(args.out), "--out")
    return {"study": args.study, **overrides, "store": str(store_root(args.store)), "out": args.out}
