"""`flexreserve explain`."""

import argparse
from pathlib import Path

from flexreserve.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("zone", metavar="ZONE")
    parser.add_argument(
        "time", metavar="TIME", help="a time in the interval: local, as 2024-10-27T12:00, or with an offset"
    )
    parser.add_argument("--study", metavar="NAME", help="the study's name, if the store holds several")
    parser.add_argument("--revision", type=int, metavar="N", help="an earlier revision (default: the latest)")
    options.add_store(parser)
    options.add_out(parser)


def run(args: argparse.Namespace) -> None:
    from flexreserve.report.explain import explanation_text, write_explanation
    from flexreserve.store.evidence import find_evidence
    from flexreserve.store.layout import existing_store

    evidence = find_evidence(existing_store(args.store), args.zone, args.time, args.study, args.revision)
    print(explanation_text(evidence))
    print(f"\nWrote {write_explanation(Path(args.out) / 'explain.html', evidence)}, with the plots")
