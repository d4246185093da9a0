"""`flexreserve experiment`."""

import argparse
from collections.abc import Callable

from flexreserve.cli import options
from flexreserve.cli.running import run_flow

_EXPERIMENTS = {
    "independence": "correlation and NMI between the resources' errors",
    "ablation": "correlation and NMI with each of B0 to B3, over random splits",
    "comparison": "static, Gaussian and k-NN over random splits, and the Gaussian's error in risk",
    "entropy": "daily entropy, with the most and least uncertain day",
    "mixes": "five mixes of sources on the most uncertain day, under risk ceilings",
}
_DEFAULT_SPLITS = {"ablation": 20, "comparison": 100}


def configure(parser: argparse.ArgumentParser) -> None:
    experiments = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")
    for name, purpose in _EXPERIMENTS.items():
        command = experiments.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add = command.add_argument
        options.add(command, *options.RUN, "--from", "--to")
        options.add(command, "--out", default=f"out/{name}")
        if name == "mixes":
            add("--zone", help="the zone (default: SYSTEM, or the only one)")
            add("--day", type=options.day, help="the day (default: the most uncertain)")
            text = "ceiling on that risk (default: PPP's mean risk at the coverage target)"
            options.add(command, "--risk-short", "--risk-long", help=text)
        else:
            add("--zone", dest="zones", action="append", help="only this zone; repeat it")
        if splits := _DEFAULT_SPLITS.get(name):
            text = f"random splits (default: {splits})"
            add("--splits", type=_at_least(1), default=splits, metavar="N", help=text)
            add("--seed", type=_at_least(0), default=0, metavar="N", help="their seed (default: 0)")
            options.add(command, "--coverage")
        if name == "comparison":
            options.add(command, "--reference", choices=("static", "gaussian", "knn"))


def run(args: argparse.Namespace) -> None:
    parameters = options.flow_parameters(args)
    name = f"{parameters.pop('experiment')}_experiment"
    report = run_flow("experiments", name, parameters, verbose=args.verbose)
    print(f"{report.text}\n\nWrote {report.path}, with its tables beside it")


def _at_least(lowest: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {lowest} or more")
        return int(text)

    return number
