"""Replaying the daily run over past days, for several methods, and scoring it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd
from prefect import flow
from prefect.artifacts import create_markdown_artifact

from flexreserve.errors import InputError
from flexreserve.evaluation.tally import concat_tallies
from flexreserve.flows import outputs
from flexreserve.flows import parameters as form
from flexreserve.flows.backfill import range_name
from flexreserve.flows.operation import announcing_failure, failures
from flexreserve.flows.prepare import prepare
from flexreserve.flows.spread import run_each, runner_for
from flexreserve.inputs.survey import day_range
from flexreserve.report.backtest import write_backtest_report
from flexreserve.report.page import Report
from flexreserve.report.run import cache_text
from flexreserve.sizing.settings import MethodName, Rule, parse
from flexreserve.store.layout import store_root
from flexreserve.study import Study, load_study
from flexreserve.tasks.job import say
from flexreserve.tasks.zone import Sized, backtest_zone

# Up to 95% the paper's method keeps its k, so these targets share their distributions.
TARGETS = (0.8, 0.9, 0.95)


@flow(name="backtest", flow_run_name=range_name)
def backtest(
    study: form.StudyPath,
    first_day: form.FirstDay,
    last_day: form.LastDay,
    methods: list[MethodName] | None = None,
    reference: MethodName | None = None,
    targets: list[float] | None = None,
    timezone: form.Timezone = None,
    coverage: form.Coverage = None,
    risk_short_mw: form.RiskShort = None,
    risk_long_mw: form.RiskLong = None,
    sources: form.Sources = None,
    deviation: form.Deviation = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Size each day from what was known at its deadline, and report the scores. Publishes nothing.

    A parameter left empty takes the study's setting.

    Args:
        methods: The methods to compare. Default: static and the study's.
        reference: The method that NARR is relative to. Default: the one that holds most.
        targets: Coverages for the plot of volume against uncovered energy. Default: 0.8, 0.9 and 0.95.
    """
    with announcing_failure(study):
        rule = {"coverage": coverage, "risk_short_mw": risk_short_mw, "risk_long_mw": risk_long_mw}
        settings, folder = load_study(
            Path(study), timezone=timezone, sources=sources, deviation=deviation, dask=dask, **rule
        )
        names = list(dict.fromkeys(methods or ["static", settings.method]))
        if reference not in (None, *names):
            raise InputError(
                f"the reference {reference} is not among the methods ({', '.join(names)}); add it"
            )
        levels = sorted(set(TARGETS if targets is None else targets))
        for level in levels:
            parse(Rule, {"coverage": level}, "targets")
        studies = [settings.model_copy(update={"method": name}) for name in names]
        target = outputs.output_folder(out, settings, f"backtest-{first_day}-{last_day}")
        return _replay(
            studies, folder, store_root(store), day_range(first_day, last_day), levels, reference, target
        )


def _replay(
    studies: Sequence[Study],
    folder: Path,
    root: Path,
    days: Sequence[int],
    targets: Sequence[float],
    reference: str | None,
    out: Path,
) -> Report:
    with runner_for(studies[0].dask) as runner:
        inputs, ready = prepare(root, folder, studies, days, runner, scored=True)
        study, counts = inputs.study, inputs.counts
        studies = [study.model_copy(update={"method": own.method}) for own in studies]
        results = []
        for part in ready:
            shared = {"studies": studies, "targets": targets}
            calls = {
                z: {"data": data, "gates": part.gates[z], "final": part.final.get(z), **shared}
                for z, data in part.zones.items()
            }
            results.append(run_each(runner, backtest_zone, calls, "Sizing"))
    skipped = pd.DataFrame(
        [row for part in ready for row in failures(part, {})], columns=["zone", "method", "day", "reason"]
    )
    skipped["day"] = skipped["day"].map(date.fromordinal)
    sized: list[Sized] = [result for by_zone in results for result in by_zone.values() if result.tallies]
    if not sized:
        first = skipped.iloc[-1]
        raise InputError(f"no day can be sized. On {first['day']}, zone {first['zone']}, {first['reason']}")

    def reserves() -> Iterator[pd.DataFrame]:
        for part, by_zone in zip(ready, results, strict=True):
            for zone, result in by_zone.items():
                counts.add(result.counts)
                for method, stage in result.reserves.items():
                    own = part.gates[zone][method].open_days(part.epoch.days)
                    yield outputs.reserves_frame(stage, own, zone, method, study.timezone)

    say("Writing the report")
    outputs.write_frames(out / "reserves.csv", reserves(), outputs.RESERVE_COLUMNS)
    names = [own.method for own in studies]
    outputs.write_summary(
        out, study, counts, methods=names, skipped=len(skipped.drop_duplicates(["zone", "day"]))
    )
    report = write_backtest_report(
        out,
        outputs.about(study),
        concat_tallies([result.tallies[None] for result in sized]),
        study.rule,
        study.step_minutes or 60,
        reference=reference,
        targets={target: concat_tallies([result.tallies[target] for result in sized]) for target in targets},
        skipped=skipped,
    )
    create_markdown_artifact(
        f"{report.markdown}\n\n{cache_text(counts)}", key=outputs.artifact_key(study, "backtest")
    )
    return replace(report, text=f"{report.text}\n\n{cache_text(counts)}")
