import pytest
from hypothesis import given
from hypothesis import strategies as st

from campaign import InputError
from campaign.manifest.parser import parse
from campaign.manifest.ranges import expand
from campaign.manifest.reading import read
from campaign.manifest.writing import to_yaml
from tests.campaign.small import manifest

tenths = st.integers(-500, 500)
texts = st.text(st.characters(exclude_categories=["Cs"]), max_size=12) | st.sampled_from(
    ["no", "1e3", "0,5", "“a”", "null", "<<", "– a", "a: b", "1,000", "#"]
)
values = st.recursive(
    st.booleans() | st.integers() | st.floats(-1e9, 1e9) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)


@given(tenths, st.integers(1, 50), st.integers(1, 20))
def test_all_forms_of_a_range_give_exact_decimals(start, step, steps):
    wanted = [(start + index * step) / 10 for index in range(steps + 1)]
    first, last = wanted[0], wanted[-1]
    assert expand({"from": first, "to": last, "step": step / 10}) == wanted
    assert expand(f"{first}:{step / 10}:{last}") == wanted
    assert expand(f"{last}:{-step / 10}:{first}") == wanted[::-1]
    assert expand([" ".join(map(str, wanted))]) == wanted


@given(st.text("0123456789:.,;-e kmh/", max_size=10))
def test_any_range_gives_values_or_a_message(text):
    try:
        assert expand(text)
    except ValueError as error:
        assert "range" in str(error) or "'" in str(error)


def test_yaml_is_version_1_2():
    data, lines = parse("a: no\nb: 1e-3\nc: 5:5:30\nd: 010\n", "file")
    assert data == {"a": "no", "b": 0.001, "c": "5:5:30", "d": 10}
    assert lines[("c",)] == 3


@given(values)
def test_what_is_written_reads_back(value):
    assert parse(to_yaml({"key": value}), "file")[0] == {"key": value}


@given(values.filter(lambda value: not isinstance(value, dict)))
def test_set_gives_the_value_that_a_file_would(value):
    written = to_yaml([value], one_line=True)[1:-1]
    data = read(manifest(), [f"link.channel.new={written}"]).data
    assert data["link"]["channel"] == {"kind": "rayleigh", "new": value}


@given(st.text("ab.=[]{},:'1 ", max_size=10))
def test_any_set_is_taken_or_named(text):
    try:
        assert "link" in read(manifest(), [text]).data
    except InputError as error:
        assert str(error).startswith("--set")


def test_set_reaches_a_label_with_dots_and_equals_signs():
    source = manifest(receivers={"v1.0 n=2": {"kind": "zf", "csi": "taps"}})
    data = read(source, ["receivers.v1.0 n=2.csi.x=3"]).data
    assert data["receivers"] == {"v1.0 n=2": {"kind": "zf", "csi": {"kind": "taps", "x": 3}}}


def test_a_manifest_is_laid_over_the_one_it_extends(tmp_path):
    (tmp_path / "child.yaml").write_text(
        "extends: quickstart\nlink: {waveform: {kind: ofdm}}\nreceivers: {2D-RC: null}\nclaims: []"
    )
    data = read(tmp_path / "child.yaml").data
    assert (data["name"], data["claims"]) == ("child", [])
    assert "2D-RC" not in data["receivers"]
    assert "variant" not in data["link"]["waveform"]
    assert data["link"]["waveform"]["subcarriers"] == 1024


def test_manifests_cannot_extend_each_other(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml")
    (tmp_path / "b.yaml").write_text("extends: a.yaml")
    with pytest.raises(InputError, match=r"b\.yaml:1: extends: .*in turn"):
        read(tmp_path / "a.yaml")
