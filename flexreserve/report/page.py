"""The shell of every page: one HTML file that needs no network and escapes all text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

SYNTHETIC_NOTICE = "Synthetic data: these figures show how the method works and say nothing of any real grid."


@dataclass(frozen=True)
class About:
    """The study behind a page. `facts` are listed at its foot."""

    name: str
    timezone: str
    synthetic: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """A written page, its summary for a Prefect artifact and for a terminal, and its tables."""

    path: Path
    markdown: str
    text: str
    tables: Mapping[str, pd.DataFrame]


def write_page(path: Path, template: str, about: About, title: str, **context: object) -> Path:
    """Fill a template that extends page.html, and write it to `path`."""
    html = _templates().get_template(template).render(about=about, title=title, **context)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(html, encoding="utf-8")
    return path


@cache
def _templates() -> Environment:
    environment = Environment(loader=PackageLoader("flexreserve.report"), autoescape=True)
    environment.undefined, environment.trim_blocks, environment.lstrip_blocks = StrictUndefined, True, True
    environment.globals.update(version=version("flexreserve"), synthetic_notice=SYNTHETIC_NOTICE)
    return environment
