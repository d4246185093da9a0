"""`flexreserve size`."""

import argparse

from flexreserve.cli import options
from flexreserve.cli.running import publish_and_print


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--method", *options.SIZING, "--out")
    parser.add_argument("--day", type=options.day, help="the delivery day, as 2024-10-27 (default: tomorrow)")


def run(args: argparse.Namespace) -> None:
    publish_and_print("day_ahead", options.flow_parameters(args), verbose=args.verbose)
