"""`flexreserve backfill`."""

import argparse

from flexreserve.cli import options
from flexreserve.cli.running import publish_and_print


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--from", "--to", required=True)
    options.add(parser, "--method", *options.SIZING, "--out")


def run(args: argparse.Namespace) -> None:
    publish_and_print("backfill", options.flow_parameters(args), verbose=args.verbose)
