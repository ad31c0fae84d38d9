"""Renders the templates in this folder. Everything is escaped, and nothing is fetched from the internet."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import msgspec
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from scada.times import day_in_words


@cache
def asset(name: str) -> str:
    if name == "plotly.js":
        return get_plotlyjs()
    return (files("console.pages") / name).read_text(encoding="utf-8")


@cache
def served_assets() -> frozenset[str]:
    """The dashboard's page, and the scripts and styles that it names."""
    return frozenset(["dashboard.html", *re.findall(r'"assets/([^"]+)"', asset("dashboard.html"))])


def render(template: str, **values: Any) -> Iterator[str]:
    environment = Environment(loader=PackageLoader("console", "pages"), autoescape=True, undefined=StrictUndefined)
    environment.globals["inline"] = lambda name: Markup(asset(name))
    environment.filters["day"] = day_in_words
    # Unlike `tojson`, it writes NaN as null.
    environment.filters["json"] = lambda data: Markup(msgspec.json.encode(data).decode().replace("<", "\\u003c"))
    return environment.get_template(template).generate(**values)


def write_page(path: Path, template: str, **values: Any) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(render(template, **values))
