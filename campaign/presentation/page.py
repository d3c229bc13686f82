"""Fills the HTML templates."""

from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from campaign.presentation import content, templates

if TYPE_CHECKING:
    from campaign.analysis.result import Result


def summary(result: "Result") -> str:
    """What a notebook shows for a result."""
    return fill(templates.SUMMARY, result=result, claims=result.claims())


def fill(template: str, **values: Any) -> str:
    return _compiled(template).render(style=templates.STYLE, **values).lstrip()


@cache
def _compiled(template: str) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    return environment.from_string(templates.PARTS + template, globals={"content": content})
