import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.support.quantities import DIMENSIONS, FREQUENCY, SHARE, SPEED, TIME


@pytest.mark.parametrize(
    ("dimension", "written", "value"),
    [
        (TIME, "100 ns", 1e-7),
        (TIME, "0,1 µs", 1e-7),
        (TIME, "0.1μs", 1e-7),
        (FREQUENCY, "3.5GHz", 3.5e9),
        (FREQUENCY, "3.5e9 hz", 3.5e9),
        (FREQUENCY, "15\u202fkHz", 15e3),
        (SPEED, "36 kmh", 10.0),
        (SPEED, "10 m/s", 10.0),
        (SHARE, "4.69 %", 0.0469),
        (SHARE, 0.25, 0.25),
    ],
)
def test_a_quantity_is_read_in_si_units(dimension, written, value):
    assert dimension.parse(written) == value


@pytest.mark.parametrize(
    ("written", "cause"),
    [(30, "needs a unit.*30 km/h"), ("30 GHz", "not a unit of speed"), ("1,500 km/h", "ambiguous")],
)
def test_a_doubtful_quantity_is_refused(written, cause):
    with pytest.raises(ValueError, match=cause):
        SPEED.parse(written)


@given(st.sampled_from(DIMENSIONS), st.floats(1e-6, 1e6), st.data())
def test_printing_and_reading_changes_nothing(dimension, number, data):
    unit = data.draw(st.sampled_from(list(dimension.units)))
    value = dimension.parse(f"{number!r} {unit}")
    assert value == pytest.approx(number * float(dimension.units[unit]), rel=1e-10)
    assert dimension.parse(dimension.format(value)) == value


@given(st.sampled_from(DIMENSIONS), st.text("0123456789.,-e GHzkm/sµ%", max_size=10))
def test_any_text_gives_a_value_or_a_message(dimension, text):
    try:
        assert dimension.parse(text) >= 0 or dimension.signed
    except ValueError as error:
        assert "'" in str(error)
