from typing import Annotated, ClassVar

import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels import Link, Settings
from channels.support.names import match_name, suggest
from channels.support.settings import Neutral


class Old(Settings):
    size: int = 1


class New(Old):
    extras: Annotated[dict[str, Old], Neutral({})] = {}  # noqa: RUF012
    whiten: Annotated[bool, Neutral(False)] = False


@given(st.integers())
def test_a_later_setting_counts_only_away_from_its_neutral_value(size):
    assert New(size=size).identity() == Old(size=size).identity()
    assert New(size=size, whiten=True).identity() != Old(size=size).identity()


def test_a_raised_revision_reaches_containers_and_subclasses(monkeypatch):
    class Child(Old):
        revision: ClassVar[int] = 2

    holder = New(extras={"a": Child()})
    before = holder.identity()["extras"]
    monkeypatch.setattr(Old, "revision", 2)
    assert holder.identity()["extras"] != before


@pytest.mark.parametrize(("word", "name"), [("4qam", "qpsk"), ("QAM16", "16qam"), ("32qam", None)])
def test_the_fields_spellings_are_understood(word, name):
    assert match_name(word, ["qpsk", "16qam", "64qam"]) == name


@pytest.mark.parametrize(
    ("word", "known", "meant"),
    [
        ("32qam", "16qam 64qam", None),
        ("EVA", "A B E", None),
        ("cfo", "code channel", None),
        ("bler", "ber ser", None),
        ("mrc", "mmrc rc lmmse", "lmmse"),
        ("ml", "mpa sphere", "sphere"),
        ("max_errors", "max_slots precision", "precision"),
        ("subcarier", "subcarriers symbols", "subcarriers"),
    ],
)
def test_a_suggestion_never_means_something_else(word, known, meant):
    assert suggest(word, known.split()).startswith(f"Did you mean '{meant}'" if meant else "Choose")


def test_a_large_gaussian_channel_is_planned_without_drawing(monkeypatch):
    monkeypatch.setattr("numpy.linalg.cond", None)
    link = {
        "waveform": {"kind": "ofdm", "subcarriers": 1, "symbols": 1, "cyclic_prefix": 0},
        "antennas": {"tx": 1024, "rx": 1024},
        "channel": "gaussian",
    }
    with pytest.raises(ValueError, match="hardly any 1024×1024"):
        Link.model_validate(link)
