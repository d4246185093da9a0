"""`flexreserve explain`."""

import argparse
from pathlib import Path

from flexreserve.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("zone", metavar="ZONE")
    add("time", metavar="TIME", help="a time in the interval: local, as 2024-10-27T12:00, or with an offset")
    add("--study", metavar="NAME", help="the study's name, if the store holds several")
    add("--revision", type=int, metavar="N", help="an earlier revision (default: the latest)")
    options.add(parser, "--store", "--out")


def run(args: argparse.Namespace) -> None:
    from flexreserve.report.explain import explanation_text, write_explanation
    from flexreserve.store.evidence import find_evidence
    from flexreserve.store.layout import existing_store

    evidence = find_evidence(existing_store(args.store), args.zone, args.time, args.study, args.revision)
    print(explanation_text(evidence))
    print(f"\nWrote {write_explanation(Path(args.out) / 'explain.html', evidence)}, with the plots")
