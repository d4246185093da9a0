from datetime import date, time

import pytest

from flexreserve.errors import InputError
from flexreserve.study import load_study

TEXT = 'timezone = "UTC"\nname = "Süd"\ndeadline = "9:30"\n[rule]\ncoverage = 0.99\n'


@pytest.fixture
def folder(tmp_path):
    for name in ("forecasts.csv", "Actuals.parquet"):
        (tmp_path / name).touch()
    return tmp_path


def load(folder, text, **overrides):
    (folder / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_study(folder, **overrides)[0]


def test_a_folder_needs_only_its_tables_and_a_time_zone(folder):
    study, _ = load_study(folder, timezone="UTC")
    assert [(source.path, source.kind) for source in study.input] == [
        ("forecasts.csv", "forecast"),
        ("Actuals.parquet", "actual"),
    ]
    assert (study.name, study.cron) == (folder.name, "5 18 * * *")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_study_file_reads_as_windows_saves_it(folder, encoding, newline):
    study = load(folder, TEXT.replace("\n", newline).encode(encoding))
    assert (study.name, study.deadline, study.rule.short_share) == ("Süd", time(9, 30), 0.005)


def test_a_rule_on_the_command_line_replaces_the_files(folder):
    rule = load(folder, TEXT, risk_short_mw=5.0, risk_long_mw=7.0, coverage=None).rule
    assert (rule.short_share, rule.long_share, rule.risk_long_mw) == (None, None, 7)


def test_capacity_is_one_figure_or_dated(folder):
    study = load(
        folder, TEXT + '[capacity_mw."N.Y.C."]\nwind = 5\nsolar = { 2024-01-01 = 1, 2024-06-01 = 2 }'
    )
    assert study.capacity_mw == {
        "N.Y.C.": {"wind": {date.min: 5}, "solar": {date(2024, 1, 1): 1, date(2024, 6, 1): 2}}
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no time zone"),
        ('timezone = "Berlin"', "not a known time zone"),
        ('timezone = "UTC"\nmetod = "knn"', "unknown setting 'metod' \\(did you mean 'method'"),
        ('timezone = "UTC"\ncoverage = 0.9', "belongs in another table"),
        ('timezone = "UTC"\ndeadline = 18', "a local time such as"),
        ('timezone = "UTC"\nhistory_days = true', "history_days"),
        ('timezone = "UTC"\nactuals_lag_days = true', "actuals_lag_days"),
        ('timezone = "UTC"\n[rule]\ncoverage = 1.0', "at most 0.9999"),
        ('timezone = "UTC"\n[rule]\nrisk_short_mw = 0', "greater than 0"),
        ('timezone = "UTC"\n[rule]\nrisk_short_mw = nan', "risk_short_mw"),
        ('timezone = "UTC"\n[capacity_mw]\nwind = 5', "a table per zone"),
        ('timezone = "UTC"\n[capacity_mw.A]\nwind = "5"', "A.wind = '5' should be a number"),
        ("timezone = “UTC”", "straight quotes"),
        (TEXT.encode("cp1252"), "line 2: not UTF-8"),
    ],
)
def test_a_mistake_names_its_cause(folder, text, cause):
    with pytest.raises(InputError, match=cause):
        load(folder, text)


def test_a_password_in_a_refused_setting_is_not_repeated(folder):
    with pytest.raises(InputError) as caught:
        load(folder, TEXT + '[[input]]\npath = "http://me:s3cret@127.0.0.1/x.csv"')
    assert "s3cret" not in str(caught.value)


def test_two_tables_of_one_name_are_refused(folder):
    (folder / "forecasts.parquet").touch()
    with pytest.raises(InputError, match=r"both forecasts\.csv and forecasts\.parquet"):
        load_study(folder, timezone="UTC")
