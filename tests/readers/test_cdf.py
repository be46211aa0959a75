import pytest
from readers.samples import CDF_CASE, assert_is_the_sample, refused, write

from pmu_game.readers import load_grid


@pytest.fixture
def read(tmp_path):
    return lambda text: load_grid(write(tmp_path / "small.cdf", text))


def test_a_wrong_count_and_an_empty_field_are_told(read):
    grid = read(CDF_CASE.replace("3 ITEMS", "9 ITEMS").replace("0.0       0.25", "          0.25"))
    assert_is_the_sample(grid)
    assert "declares 9" in grid.notes[0]
    assert "line 11" in grid.notes[1]


def test_a_generator_bus_injects_even_at_zero_output(read):
    assert (
        read(CDF_CASE.replace("Müller        1  1  0", "Müller        1  1  2")).zero_injection
        == ()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CDF_CASE.partition("  20   45")[0], ("line 8", "cut short")),
        (CDF_CASE.partition("BRANCH")[0], ("BRANCH DATA FOLLOWS",)),
        (CDF_CASE.replace("0.25", "0.2S"), ("line 11", "not a number")),
        (CDF_CASE.replace("0.25", "0.00"), ("line 11", "no impedance")),
        (CDF_CASE.replace("20   45", "20   46"), ("line 11", "46")),
        (CDF_CASE.replace("45 Town", "30 Town"), ("line 6", "twice")),
    ],
    ids=range(6),
)
def test_faults_are_named(read, text, message):
    with refused("small.cdf", *message):
        read(text)
