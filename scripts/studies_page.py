"""The pages of the studies, from the templates in studies_pages/ and the findings.

docs/studies/findings.json records every quoted figure with the fingerprint of its study. So a
study that was not rerun keeps its figures, but only while its points and claims are the same.
"""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2

from campaign import Result
from campaign.planning.plan import plan
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from scripts.studies_findings import NOT_RUN, Study, fingerprint

DOCS = Path(__file__).resolve().parents[1] / "docs"
TEMPLATES = Path(__file__).with_name("studies_pages")
FAMILIES = {
    "otfs": "2D-RC",
    "rcstruct": "RC-Struct",
    "attstructnet": "RC-AttStructNet-DF",
    "multimode": "Multi-Mode StructNet",
    "ce": "StructNet-CE",
}
"""The start of a study's name, and the method that it tries."""

OTHERS = ("impairments", "waveforms", "memory")
"""The families of studies that belong to no paper."""

_OUTCOMES = {
    "holds": "hold",
    "holds in part": "hold in part",
    "fails": "fail",
    "undecided": "undecided",
}


def family(name: str) -> str:
    """The first word of a manifest's name."""
    return name.split("-")[0]


def finished(result: Result) -> bool:
    """Tell whether every point of `result` has ended, and none by a failure."""
    statuses = result.cube.status.values[result.cube.point.values >= 0]
    return not set(statuses) & {"failed", "partial", "pending"}


def write(names: list[str], stored: dict[str, Result]) -> list[str]:
    """Write the pages of the studies `names`, and return what their reader should be told. Figures
    that are out of date are dropped."""
    path = DOCS / "studies" / "findings.json"
    before = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    studies = {name: _study(name, stored.get(name), before.get(name, {})) for name in names}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    environment.globals |= {
        "studies": studies,
        "families": FAMILIES,
        "family": family,
        "tally": lambda key, against: _tally(studies, key, against),
    }
    pages = {name: environment.get_template(name).render() for name in environment.list_templates()}
    for name, text in pages.items():
        (DOCS / name).parent.mkdir(parents=True, exist_ok=True)
        (DOCS / name).write_text(text, encoding="utf-8")
    path.parent.mkdir(exist_ok=True)
    after = {name: each.record for name, each in studies.items() if each.record}
    path.write_text(json.dumps(after, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    return [remark for name in names for remark in _remarks(studies[name], before.get(name, {}))]


def _study(name: str, result: Result | None, record: dict[str, Any]) -> Study:
    current = fingerprint(plan(name).layout)
    if result is not None and finished(result):
        with Ledger.open(Folder(result.path).ledger) as ledger:
            if fingerprint(ledger.layout()) == current:
                return Study(name, DOCS, result, {"fingerprint": current})
    return Study(name, DOCS, None, record if record.get("fingerprint") == current else {})


def _tally(studies: dict[str, Study], key: str | None, against: str | None) -> str:
    """Count a family's claims, or all papers': `5 hold, 2 hold in part, 1 fails`."""
    own = [each for name, each in studies.items() if family(name) in ([key] if key else FAMILIES)]
    claims = [claim for each in own for claim in each.claims()]
    counts = Counter(claim["outcome"] for claim in claims if against in (None, claim["against"]))
    words = {one: many if counts[one] > 1 else one for one, many in _OUTCOMES.items()}
    return ", ".join(f"{counts[one]} {words[one]}" for one in _OUTCOMES if counts[one]) or NOT_RUN


def _remarks(study: Study, before: dict[str, Any]) -> list[str]:
    if not study.record:
        return [f"{study.name} has no finished result of this version."]
    old = {each["statement"]: each["outcome"] for each in Study("", DOCS, None, before).claims()}
    return [
        f"{study.name}: '{each['statement']}' went from {was} to {each['outcome']}. Check the "
        "words of its page in scripts/studies_pages."
        for each in study.claims()
        if (was := old.get(each["statement"], each["outcome"])) != each["outcome"]
    ]
