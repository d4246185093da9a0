"""`flexreserve export`."""

import argparse
from pathlib import Path

from flexreserve.cli import options
from flexreserve.errors import InputError

FORMATS = ("egret", "rts-gmlc", "plexos", "csv")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        type=Path,
        metavar="SOURCE",
        help="a study, whose published reserves are taken from the store, or a reserves.csv "
        "(default: the store's only study)",
    )
    add("--format", required=True, choices=FORMATS, help="what to write")
    for flag, end in (("--from", "first"), ("--to", "last")):
        text = f"the {end} delivery day (default: the {end} there is)"
        add(flag, dest=f"{end}_day", type=options.day, metavar="DAY", help=text)
    add(
        "--zone",
        action="append",
        default=[],
        help="egret and rts-gmlc take one (default: the whole system); plexos and csv any (default: all)",
    )
    add("--method", help="the method, if the source has several")
    add("--study", metavar="NAME", help="the study's name in the store, in place of SOURCE")
    add("--timezone", metavar="TZ", help="the time zone of a reserves.csv that has no summary.json beside it")
    options.add_store(parser)
    options.add_out(parser)

    add = parser.add_argument_group("shaping").add_argument
    add(
        "--block-hours", type=int, metavar="N", help="take the largest reserve of each block of N local hours"
    )
    for side in ("up", "down"):
        add(f"--floor-{side}", type=float, default=0, metavar="MW", help=f"the least {side}ward reserve")
    add("--step-minutes", type=int, metavar="N", help="another step; a longer one takes the largest reserve")

    add = parser.add_argument_group("egret").add_argument
    add("--model", type=Path, metavar="FILE", help="write a copy of this Egret JSON with the reserves in it")
    add(
        "--area",
        nargs=2,
        action="append",
        default=[],
        metavar=("ZONE", "AREA"),
        help="put a zone's reserves under an area; may be repeated",
    )
    add(
        "--clock",
        choices=("local", "standard", "utc"),
        help="how to read the model's time_keys if they have no offset (default: local)",
    )
    add("--trim", action="store_true", help="take only the model's periods from a longer range of days")


def run(args: argparse.Namespace) -> None:
    from flexreserve.exports import sources
    from flexreserve.exports.writing import Request, export
    from flexreserve.store.layout import require_folder

    file = sources.reserves_file(args.source)
    _refuse_idle_flags(args, file is not None)
    require_folder(Path(args.out), "--out")
    areas = {area: zone for zone, area in args.area}
    if len(areas) < len(args.area):
        raise InputError("an area is given twice with --area; zones' reserves do not add, so give it one")
    found = (
        sources.from_file(file, args.timezone)
        if file
        else sources.from_store(args.store, args.source or args.study, args.first_day, args.last_day)
    )
    if args.timezone not in (None, own := str(found.reserves["time"].dt.tz)) and not file:
        raise InputError(f"the reserves were published in {own}, not {args.timezone}; leave out --timezone")
    request = Request(
        format=args.format,
        first_day=args.first_day,
        last_day=args.last_day,
        zones=args.zone,
        method=args.method,
        block_hours=args.block_hours,
        floor_up_mw=args.floor_up,
        floor_down_mw=args.floor_down,
        step_minutes=args.step_minutes,
        model=args.model,
        areas=areas,
        clock=args.clock or "local",
        trim=args.trim,
    )
    print(export(found, request, Path(args.out)))


def _refuse_idle_flags(args: argparse.Namespace, from_file: bool) -> None:
    """A flag that would have no effect is a misunderstanding."""
    for names, applies, where in (
        (("model", "area"), args.format == "egret", "with --format egret"),
        (("clock", "trim"), args.model, "with --format egret and --model"),
        (("study",), not args.source, "without SOURCE"),
        (("store",), not from_file, "to a study, not to a reserves.csv"),
    ):
        for name in names:
            if getattr(args, name) and not applies:
                raise InputError(f"--{name} applies only {where}; leave it out")
    if len(args.zone) > 1 and args.format in ("egret", "rts-gmlc"):
        cure = (
            "put the others under areas with --area"
            if args.format == "egret"
            else "export each to its own --out"
        )
        raise InputError(f"--format {args.format} takes one --zone; {cure}")
