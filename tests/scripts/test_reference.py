"""The reference against pydantic's own schemas, which the generator does not read."""

import json
import re

from campaign.manifest.ranges import expand
from campaign.manifest.settings import Manifest, ReceiverOptions
from campaign.planning import steered
from channels import Link
from channels.user_code.kinds import Kinds
from receivers.kinds import RECEIVERS
from scripts.reference import schema
from scripts.reference_page import FIND_KEYS, KINDS, RANGE_KEYS, papers_reference, reference

PAGES = reference() + papers_reference()
SUPERSEDED = {"`configuration`": {"channel"}, "`reesnet` (csi)": {"training_link"}}
SECTIONS = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#|\Z)", PAGES, re.MULTILINE | re.DOTALL))


def rows(title):
    """A section's rows by key, with those of the kind whose keys it takes."""
    own = dict(re.findall(r"^\| `(\w+)` \|(.*)", SECTIONS[title], re.MULTILINE))
    parent = re.search(r"Takes the keys of \[(`.+?`)\]", SECTIONS[title])
    return (rows(f"{parent[1]} {title.split()[-1]}") if parent else {}) | own


def within(data):
    yield data
    for each in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from within(each)


def assert_listed(model, title, definitions):
    listed = rows(title)
    assert listed.keys() == model["properties"].keys() - {"kind", *SUPERSEDED.get(title, ())}, title
    for key, row in listed.items():
        _, values, meaning, _ = re.split(r"(?<!\\)\|", row)
        assert values.strip() and meaning.strip(), (title, key)
        for part in (each for each in within(model["properties"][key]) if isinstance(each, dict)):
            for choice in part.get("enum", [part["const"]] if "const" in part else []):
                assert re.search(f'`"?{re.escape(str(choice))}"?`', values, re.I), (key, choice)
            if "$ref" in part and "#kinds-of" not in values:
                anchor = re.search(r"\(#(.+?)\)", values)[1]
                (inner,) = (
                    t for t in SECTIONS if re.findall(r"\w+", t.lower()) == anchor.split("-")
                )
                assert_listed(definitions[part["$ref"].split("/")[-1]], inner, definitions)


def classes():
    yield Manifest, "The manifest"
    yield Link, "`link`"
    yield ReceiverOptions, "Keys that every receiver takes"
    for kinds in KINDS.values():
        yield from ((kinds[name], f"`{name}` ({kinds.noun})") for name in kinds.places)


def test_every_key_and_choice_is_in_its_own_section():
    for model, title in classes():
        described = model.model_json_schema()
        assert_listed(described, title, described.get("$defs", {}))
    assert {"`configuration`", "`compensator`", "`harq`"} <= SECTIONS.keys()


def test_no_table_of_kinds_is_left_out():
    from channels import kinds
    from receivers.estimators.kinds import ESTIMATORS

    tables = [each for each in vars(kinds).values() if isinstance(each, Kinds)]
    assert {*tables, ESTIMATORS, RECEIVERS} == set(KINDS.values())


def test_the_keys_of_searches_and_ranges_are_those_that_are_read():
    assert FIND_KEYS.keys() == {"find", *steered._FIELDS}
    for left_out, values in (("factor", [2, 4, 6, 8]), ("step", [2, 4, 8])):
        assert expand({key: 2 for key in RANGE_KEYS if key != left_out} | {"to": 8}) == values
    snr = json.loads(schema())["properties"]["sweep"]["properties"]["snr_db"]["properties"]
    assert snr.keys() == rows("`sweep`").keys() == {*FIND_KEYS, *RANGE_KEYS}


def test_the_core_page_has_none_of_the_papers_kinds():
    assert "### `lmmse` (receiver)" in reference() and "`rc2d`" not in reference()
    assert "### `rc2d` (receiver)" in papers_reference()
