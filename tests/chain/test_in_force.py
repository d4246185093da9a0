"""Any order of runs, updates, overrides and changes of settings, against a plain model of what is in force.

The grid is synthetic and has only load, so that every figure can be worked out here: `static` is a quantile
of the past errors, and `three-plus-five` is 3% of the forecast. One day has 25 hours; one has no forecast.
"""

import re
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from flexreserve.store.published import read_published
from tests.desk import Desk, without_server
from tests.grids import TIMEZONE, make_grid, on

pytestmark = pytest.mark.slow
LONG_DAY, UNFORECAST_DAY = DAYS = ["2024-10-27", "2024-10-28"]
FORECASTS, ACTUALS = make_grid("2024-10-12", 17, resources=["load"])
ERRORS_MW = ACTUALS["mw"] - FORECASTS["mw"]
FORECAST_MW = FORECASTS.set_index("time")["mw"]
UNIT_MW, UNIT_HOURS = 400, range(5, 9)
UNITS = ["zone,unit,mw,probability,start,end"] + [
    f"North,Big,{UNIT_MW},0,{day}T05:00,{day}T09:00" for day in DAYS
]
CLOSE_MW = 0.06  # stored distributions are rounded, and pages show one decimal

days, hours = st.sampled_from(DAYS), st.sampled_from([0, 6, 10, 20])
spans = st.sampled_from([(0, 24), (4, 12), (8, 22), (12, 24)])


@dataclass(frozen=True)
class Setup:
    method: str
    coverage: float
    incident_up_mw: object
    block_hours: int | None


setups = st.builds(
    Setup,
    st.sampled_from(["static", "three-plus-five"]),
    st.sampled_from([0.5, 0.9]),
    st.sampled_from([None, 140, "largest"]),
    st.sampled_from([None, 4]),
)


@dataclass(frozen=True)
class Figure:
    up_mw: float
    down_mw: float
    floor_up_mw: float
    floor_down_mw: float
    fallback: bool
    setup: Setup | None = None  # of the run that sized it
    update_hour: int | None = None


def intervals(day, first_hour=0, end_hour=24):
    times = FORECAST_MW[day].index
    return times[(times.hour >= first_hour) & (times.hour < end_hour)]


def by_hand(day, setup, update_hour=None):
    """The figures that one run gives."""
    times, tail = intervals(day, update_hour or 0), (1 - setup.coverage) / 2
    known_mw = ERRORS_MW[on(ACTUALS, "2024", str(date.fromisoformat(day) - timedelta(2)))]
    rows = pd.DataFrame(index=times)
    rows["up"], rows["down"] = (np.quantile(sign * known_mw, 1 - tail, method="hazen") for sign in (1, -1))
    if setup.method == "three-plus-five" and day != UNFORECAST_DAY:
        rows["up"] = rows["down"] = 0.03 * FORECAST_MW[times]
    largest = setup.incident_up_mw == "largest"
    rows["floor"] = UNIT_MW * times.hour.isin(UNIT_HOURS) if largest else setup.incident_up_mw or 0
    if setup.block_hours:
        rows = rows.groupby(times.hour // setup.block_hours).transform("max")
    return {
        time: Figure(max(up, floor), down, floor, 0, day == UNFORECAST_DAY, setup, update_hour)
        for time, up, down, floor in rows.itertuples()
    }


class Day:
    """The model: for each interval, the last run's figure and any override's."""

    def __init__(self):
        self.sized, self.overridden, self.last_update, self.traded = {}, {}, None, {}

    @property
    def in_force(self):
        return dict(sorted((self.sized | self.overridden).items()))

    def run(self, figures, update_hour):
        if self.last_update is not None and (update_hour is None or update_hour < self.last_update):
            self.sized = figures | self.sized
        else:
            self.sized, self.last_update = self.sized | figures, update_hour
        self.note_trade()

    def note_trade(self):
        if self.last_update is None:
            self.traded = self.in_force


def assert_figures(rows, expected):
    assert pd.to_datetime(rows["time"], utc=True).tolist() == list(expected)
    for name in ("up_mw", "down_mw"):
        assert rows[name].tolist() == pytest.approx(
            [getattr(f, name) for f in expected.values()], abs=CLOSE_MW
        )


def assert_floors(up_mw, down_mw, expected):
    for *floors_mw, figure in zip(up_mw, down_mw, expected.values(), strict=True):
        allowed = [[figure.floor_up_mw, figure.floor_down_mw]]
        # A fallback is due in full where it was raised to `static`. Here it equals that, so rounding decides.
        allowed += [[figure.up_mw, figure.down_mw]] * figure.fallback
        assert any(floors_mw == pytest.approx(mw, abs=CLOSE_MW) for mw in allowed), figure


class Operations(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.desk = Desk(self.folder.name, FORECASTS[~on(FORECASTS, UNFORECAST_DAY)], ACTUALS)
        self.days = {day: Day() for day in DAYS}
        self.seen = {}  # each sized figure's risk and curve, as they first were

    def teardown(self):
        self.folder.cleanup()

    @initialize(setup=setups)
    def start(self, setup):
        self.change_settings(setup)
        self.desk.run("size", "--day", "2024-10-26")  # so that the store knows the zone

    @rule(setup=setups)
    def change_settings(self, setup):
        self.setup = setup
        given = {name: value for name, value in vars(setup).items() if value and name != "method"}
        units = UNITS if setup.incident_up_mw == "largest" else None
        self.desk.set(given, units, method=setup.method, fallback=True)

    @rule(day=days)
    def size(self, day):
        self.desk.run("size", "--day", day)
        self.days[day].run(by_hand(day, self.setup), None)
        self.check(day)

    @rule(day=days, hour=hours, setup=st.none() | setups)
    def update(self, day, hour, setup):
        self.change_settings(setup or self.setup)
        self.desk.run("size", "--at", f"{day}T{hour:02d}:00")
        self.days[day].run(by_hand(day, self.setup, hour), hour)
        self.check(day)

    @rule()
    def backfill(self):
        self.desk.run("backfill", "--from", DAYS[0], "--to", DAYS[-1])
        for day in DAYS:
            self.days[day].run(by_hand(day, self.setup), None)
        self.check(*DAYS)

    @rule(day=days, span=spans, up_mw=st.sampled_from([0, 900]), down_mw=st.sampled_from([None, 70]))
    def override(self, day, span, up_mw, down_mw):
        model, times = self.days[day], intervals(day, *span)
        figures = ["--up", up_mw, *(["--down", down_mw] if down_mw else [])]
        code, said = self.intervene(day, span, *figures)
        assert code == (0 if down_mw or set(times) <= set(model.in_force) else 2), said
        if code == 0:
            for time in times:
                kept = Figure(0, down_mw, 0, 0, False) if down_mw else model.in_force[time]
                model.overridden[time] = Figure(up_mw, kept.down_mw, up_mw, kept.down_mw, kept.fallback)
            model.note_trade()
            self.check(day)

    @precondition(lambda self: any(day.overridden for day in self.days.values()))
    @rule(choice=st.data(), span=spans)
    def withdraw(self, choice, span):
        day = choice.draw(st.sampled_from([day for day in DAYS if self.days[day].overridden]))
        model, times = self.days[day], set(intervals(day, *span))
        left = {time: figure for time, figure in model.overridden.items() if time not in times}
        code, said = self.intervene(day, span, "--withdraw")
        assert code == (0 if left != model.overridden and (left or model.sized) else 2), said
        if code == 0:
            model.overridden = left
            model.note_trade()
            self.check(day)

    def intervene(self, day, span, *words):
        end = f"{day}T{span[1]:02d}:00" if span[1] < 24 else day
        signed = (
            "--zone",
            "North",
            "--reason",
            "raised to the static figure; fallback rung 3",
            "--by",
            "Desk 2",
        )
        return self.desk.attempt(
            "override", "--from", f"{day}T{span[0]:02d}:00", "--to", end, *signed, *words
        )

    def check(self, *days):
        """The files of the last command first, as the commands after that write into the same folder."""
        assert_figures(self.desk.reserves, {t: f for day in days for t, f in self.days[day].in_force.items()})
        if len(days) == 1:
            self.check_page(*days)
        for day in DAYS:
            self.check_views(day)
        for day in days:
            self.check_explanations(day)
            if len(self.days[day].in_force) == len(intervals(day)):
                self.check_export(day)
            if len(self.days[day].sized) == len(intervals(day)):
                self.check_curves(day)

    def check_page(self, day):
        model, page = self.days[day], self.desk.page
        figures = model.in_force.values()
        states = {
            "Incomplete": len(figures) < len(intervals(day)),
            "Fallback": any(figure.fallback for figure in figures),
            "Overridden": model.overridden,
            "Sized": True,
        }
        assert self.desk.summary["areas"]["North"]["state"] == next(filter(states.get, states))
        cells = re.findall(r">\d\d:\d\d CES?T</td>\s*<td[^>]*>([\d,.]+)</td>\s*<td[^>]*>([\d,.]+)<", page)
        shown_mw = np.array(cells, dtype=float).ravel()
        assert shown_mw == pytest.approx(
            [mw for f in figures for mw in (f.up_mw, f.down_mw)], abs=2 * CLOSE_MW
        )
        if model.sized:
            named = re.findall(r"([\w-]+) for (\d+)% coverage", re.search('class="scope">(.*?)</p>', page)[1])
            used = {
                (figure.setup.method, f"{100 * figure.setup.coverage:g}") for figure in model.sized.values()
            }
            assert set(named) == used

    def check_views(self, day):
        model = self.days[day]
        rows, traded = (
            self.desk.view(name).query("day.astype('str') == " + repr(day))
            for name in ("reserves", "day_ahead")
        )
        assert_figures(rows, model.in_force)
        assert_floors(rows["floor_up_mw"], rows["floor_down_mw"], model.in_force)
        assert_figures(traded, model.traded)
        for row, (time, figure) in zip(rows.itertuples(), model.in_force.items(), strict=True):
            assert row.flag.startswith("override by Desk 2") == (time in model.overridden)
            assert ("no forecast" in row.flag) == figure.fallback
            if sized := model.sized.get(time):
                updated = getattr(row, "updated_at", pd.NaT)
                assert sized.update_hour == (None if pd.isna(updated) else updated.tz_convert(TIMEZONE).hour)
                assert row.method == sized.setup.method
            if time not in model.overridden:
                assert self.seen.setdefault(("risk", time, figure), row.risk_short_mw) == row.risk_short_mw
        if model.in_force:
            delivery = date.fromisoformat(day)
            assert_figures(read_published(self.desk.store, None, delivery, delivery), model.in_force)

    def check_explanations(self, day):
        model = self.days[day]
        for time in intervals(day)[[7, -2]]:
            code, said = self.desk.attempt("explain", "North", time.isoformat())
            assert code == (0 if time in model.in_force else 2), said
            if figure := model.in_force.get(time):
                title_mw = np.array(re.search(r": ([\d.]+) MW up, ([\d.]+) MW down", said).groups(), float)
                assert title_mw == pytest.approx([figure.up_mw, figure.down_mw], abs=2 * CLOSE_MW)
                assert ("This is an override" in said) == (time in model.overridden)
            if sized := model.sized.get(time):
                assert f"Method {sized.setup.method}; {100 * sized.setup.coverage:g}% coverage" in said

    def check_export(self, day):
        self.desk.run("export", "--format", "csv", "--from", day, "--to", day)
        assert_figures(pd.read_csv(self.desk.out / "requirements.csv"), self.days[day].in_force)

    def check_curves(self, day):
        model, (curves, floors) = self.days[day], self.desk.curves(day)
        assert_floors(floors["up_mw"], floors["down_mw"], model.in_force)
        upward = curves.query("direction == 'up'").groupby(pd.to_datetime(curves["time"], utc=True))
        for (_, steps), (time, figure) in zip(upward, model.in_force.items(), strict=True):
            assert steps["to_mw"].max() >= figure.up_mw - CLOSE_MW and steps["price"].notna().all()
            if time not in model.overridden:
                prices = steps["price"].tolist()
                assert self.seen.setdefault(("curve", time, figure), prices) == prices


def test_everything_agrees_with_the_model_after_every_step(monkeypatch):
    without_server(monkeypatch, plots=False)
    limits = settings(
        max_examples=8,
        stateful_step_count=10,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_state_machine_as_test(Operations, settings=limits)
