"""`flexreserve size`."""

import argparse

from flexreserve.cli import options
from flexreserve.cli.running import publish_and_print


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--day", type=options.day, help="the delivery day, such as 2024-10-27 (default: tomorrow)"
    )
    options.add_method(parser)
    options.add_study(parser)


def run(args: argparse.Namespace) -> None:
    parameters = {**options.flow_parameters(args), "day": args.day, "method": args.method}
    publish_and_print("day_ahead", parameters, verbose=args.verbose)
