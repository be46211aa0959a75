import pytest
from pytest import approx

import pmu_core as pc


def test_no_placement_beats_the_value_and_the_equilibrium_meets_it():
    match = pc.book.Match()
    small = [pmus for pmus in pc.placements("paper9") if len(pmus) <= 3]
    assert min(map(match.expected_bill, small)) >= match.value - 1e-9
    for pmus, _ in pc.game("paper9").operator:
        assert match.expected_bill(pmus) == approx(4.678955, abs=1e-6)


def test_played_rounds_average_to_the_expected_bill():
    match = pc.book.Match(settings=pc.Settings(seed=2))
    with pytest.raises(pc.UnobservableError):
        match.play([4])
    for _ in range(400):
        match.play([4, 7])
    bills = match.to_frame()["bill"]
    assert len(bills) == 400
    assert abs(bills.mean() - match.expected_bill([4, 7])) < 4 * bills.sem()
