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
_NOT_PARAMETERS = ("command", "run", "experiment", "verbose")


def configure(parser: argparse.ArgumentParser) -> None:
    experiments = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")
    for name, purpose in _EXPERIMENTS.items():
        own = experiments.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        _add_shared(own, name)
        if name == "mixes":
            _add_mixes(own)
        else:
            own.add_argument("--zone", dest="zones", action="append", help="only this zone; repeat it")
        if name in _DEFAULT_SPLITS:
            _add_splits(own, _DEFAULT_SPLITS[name])
        if name == "comparison":
            own.add_argument(
                "--reference",
                choices=("static", "gaussian", "knn"),
                help="the method that NARR is relative to (default: the largest)",
            )


def run(args: argparse.Namespace) -> None:
    from pathlib import Path

    from flexreserve.store.layout import require_folder, store_root
    from flexreserve.study import load_study

    parameters = {name: value for name, value in vars(args).items() if name not in _NOT_PARAMETERS}
    settings = ("timezone", "coverage", "risk_short_mw", "risk_long_mw", "dask")
    load_study(
        Path(args.study), **{name: parameters.get(name) for name in settings}
    )  # before a server starts
    require_folder(Path(args.out), "--out")
    parameters["store"] = str(store_root(args.store))
    report = run_flow("experiments", f"{args.experiment}_experiment", parameters, verbose=args.verbose)
    print(f"{report.text}\n\nWrote {report.path}, with its tables beside it")


def _add_shared(parser: argparse.ArgumentParser, name: str) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study.toml, or a folder with forecasts and actuals")
    parser.add_argument("--timezone", metavar="TZ", help="the time zone of a day, such as Europe/Berlin")
    for flag, end in (("--from", "first"), ("--to", "last")):
        parser.add_argument(
            flag, dest=f"{end}_day", type=options.day, metavar="DAY", help=f"the {end} day to use"
        )
    parser.add_argument("--dask", metavar="WHERE", help="spread the zones over Dask, such as local:2")
    options.add_store(parser)
    options.add_out(parser, f"out/{name}")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")


def _add_splits(parser: argparse.ArgumentParser, splits: int) -> None:
    parser.add_argument(
        "--splits", type=_at_least(1), default=splits, metavar="N", help=f"random splits (default: {splits})"
    )
    parser.add_argument("--seed", type=_at_least(0), default=0, metavar="N", help="their seed (default: 0)")
    parser.add_argument(
        "--coverage", type=float, metavar="SHARE", help="the target (default: the study's rule)"
    )


def _add_mixes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--zone", help="the zone (default: SYSTEM, or the only one)")
    parser.add_argument("--day", type=options.day, help="the day (default: the most uncertain)")
    for side in ("short", "long"):
        parser.add_argument(
            f"--risk-{side}",
            dest=f"risk_{side}_mw",
            type=float,
            metavar="MW",
            help=f"ceiling on the {side} risk (default: PPP's mean risk at the coverage target)",
        )


def _at_least(lowest: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {lowest} or more")
        return int(text)

    return number
