"""Writes the two reference pages and manifests/schema.json from the settings classes."""

import json
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from campaign.manifest.merging import PARTS
from campaign.manifest.settings import Manifest, ReceiverOptions
from channels.kinds import IMPAIRMENTS
from channels.link import Link
from channels.support.quantities import Dimension
from channels.user_code.kinds import Kinds
from receivers.kinds import RECEIVERS
from scripts.reference_fields import fields, marks, one_line
from scripts.reference_page import FIND_KEYS, RANGE_KEYS, papers_reference, reference

ROOT = Path(__file__).resolve().parents[1]


def _value(field: Any) -> dict[str, Any]:
    """Lenient, as the parser is: names may have any spelling, so choices are only offered."""
    for kinds in marks(field, Kinds):
        labelled = get_origin(field.annotation) is dict
        return {"additionalProperties": _any_kind(kinds)} if labelled else _any_kind(kinds)
    for dimension in marks(field, Dimension):
        return {"type": ["string", "number", "null"], "examples": [dimension.example]}
    members = [field.annotation, *get_args(field.annotation)]
    for member in members:
        if isinstance(member, type) and issubclass(member, BaseModel):
            entry = (
                {"$ref": f"#/definitions/{member.__name__}"} if member is Link else _model(member)
            )
            listed = getattr(field.annotation, "__origin__", None) is list
            return {"type": "array", "items": entry} if listed else entry
    words = [each for member in members for each in get_args(member) if isinstance(each, str)]
    if bool in members:
        return {"type": ["boolean", "null"]}
    return {"examples": list(dict.fromkeys(words))} if words else {}


def _model(model: type[BaseModel], **more: Any) -> dict[str, Any]:
    """No key is required, since any may come from the manifest that this one extends."""
    properties = {}
    for key, field, default in fields(model, released=True):
        properties[key] = _value(field) | {"description": one_line(field.description)}
        if not field.is_required() and default is not None:
            properties[key]["default"] = default
    return {"properties": properties | more, "additionalProperties": False}


def _any_kind(kinds: Kinds) -> dict[str, Any]:
    return {"$ref": f"#/definitions/{kinds.noun}"}


def _kinds(kinds: Kinds, **more: Any) -> dict[str, Any]:
    names = {"examples": list(kinds.places)}
    cases = [
        {
            "if": {"properties": {"kind": {"const": name}}, "required": ["kind"]},
            "then": _model(
                kinds[name], kind={"description": one_line(kinds[name].__doc__)}, **more
            ),
        }
        for name in kinds.places
    ]
    return names | {"properties": {"kind": names}, "allOf": cases}


def schema() -> str:
    link = {"$ref": "#/definitions/Link"}
    options = _model(ReceiverOptions, link=link)["properties"]
    definitions = {kinds.noun: _kinds(kinds) for kinds in (*PARTS.values(), IMPAIRMENTS)} | {
        "Link": _model(Link)
    }
    definitions["receiver"] = _kinds(RECEIVERS, **{key: {} for key in options})
    definitions["receiver"]["properties"] |= options
    whole = _model(Manifest)
    whole["properties"]["link"] |= link
    whole["properties"]["receivers"]["additionalProperties"] = _any_kind(RECEIVERS)
    ranges = {key: {"description": text} for key, text in RANGE_KEYS.items()}
    snr = {"properties": ranges | {key: {"description": text} for key, text in FIND_KEYS.items()}}
    whole["properties"]["sweep"] |= {
        "properties": {"snr_db": snr, "ebn0_db": snr},
        "additionalProperties": {"properties": ranges},
        "propertyNames": {"pattern": r"^(snr_db|ebn0_db|(link|receivers)\..+)$"},
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "rx-campaign manifest"}
    return (
        json.dumps(head | whole | {"type": "object", "definitions": definitions}, indent=1) + "\n"
    )


FILES = {
    "docs/reference.md": reference,
    "docs/reference-papers.md": papers_reference,
    "manifests/schema.json": schema,
}

if __name__ == "__main__":
    for name, text in FILES.items():
        (ROOT / name).write_text(text(), encoding="utf-8")
