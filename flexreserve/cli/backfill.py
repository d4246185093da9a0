"""`flexreserve backfill`."""

import argparse

from flexreserve.cli import options
from flexreserve.cli.running import publish_and_print


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_range(parser)
    options.add_method(parser)
    options.add_study(parser)


def run(args: argparse.Namespace) -> None:
    own = {"first_day": args.first_day, "last_day": args.last_day, "method": args.method}
    publish_and_print("backfill", options.flow_parameters(args) | own, verbose=args.verbose)
