"""`flexreserve prune`."""

import argparse

from flexreserve.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    text = "keep cache written in the last DAYS (default: keep none)"
    parser.add_argument("--older-than", type=float, default=0, metavar="DAYS", help=text)
    parser.add_argument("--damaged", action="store_true", help="remove only damaged cache files")
    options.add(parser, "--store")


def run(args: argparse.Namespace) -> None:
    from flexreserve.store.layout import existing_store
    from flexreserve.store.prune import prune

    files, size = prune(existing_store(args.store), args.older_than, damaged_only=args.damaged)
    print(f"Removed {files:,} cache file(s), {size / 1e6:,.1f} MB. Published reserves are untouched.")
