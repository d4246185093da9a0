"""`flexreserve backtest`."""

import argparse

from flexreserve.cli import options
from flexreserve.cli.running import run_flow


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_range(parser)
    parser.add_argument(
        "--method",
        dest="methods",
        action="append",
        choices=options.METHOD_NAMES,
        help="a method to compare; repeat it (default: static and the study's)",
    )
    parser.add_argument(
        "--reference",
        choices=options.METHOD_NAMES,
        help="the method that NARR is relative to (default: the largest)",
    )
    parser.add_argument(
        "--targets",
        type=float,
        nargs="*",
        metavar="SHARE",
        help="coverages to plot volume against uncovered energy at (default: 0.8 0.9 0.95)",
    )
    # A folder of its own, so that its reserves.csv never replaces the one that was published.
    options.add_study(parser, out="out/backtest")


def run(args: argparse.Namespace) -> None:
    own = {name: getattr(args, name) for name in ("first_day", "last_day", "methods", "reference", "targets")}
    report = run_flow("backtest", "backtest", options.flow_parameters(args) | own, verbose=args.verbose)
    print(f"{report.text}\nWrote {report.path}, with its tables and reserves.csv beside it")
