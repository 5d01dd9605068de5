"""The facts of the declared missions."""

import pytest

from swellmark.config.settings import Settings
from swellmark.domain.missions import MISSIONS, find_mission, match_mission


def test_the_missions_are_in_order_of_launch_and_end_after_it():
    launches = [mission.launched for mission in MISSIONS]
    assert launches == sorted(launches)
    assert all(mission.launched < mission.ended for mission in MISSIONS if mission.ended)


def test_a_mission_that_is_not_declared_has_no_dates():
    mission = find_mission("SYNTHETIC-A")
    assert (mission.launched, mission.ended) == (None, None)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("HaiYang-2B", "HY-2B"),
        ("HAIYANG2C", "HY-2C"),
        ("SWOT Nadir", "SWOT"),
        ("sentinel-6_a", "SENTINEL-6A"),
    ],
)
def test_the_providers_spellings_name_declared_missions(spelling, name):
    assert find_mission(spelling).name == name
    assert find_mission(spelling).launched


def test_a_release_is_searched_by_present_and_former_names():
    assert match_mission("swot", ["JASON-3", "SWOT-NADIR"]) == ["SWOT-NADIR"]
    assert match_mission("SWOT Nadir", ["JASON-3", "SWOT"]) == ["SWOT"]
    assert match_mission("hy2b", ["HAIYANG-2B", "HY-2B"]) == ["HY-2B"]
    assert match_mission("swot", ["JASON-3"]) == []


def test_settings_under_two_names_of_a_mission_are_joined():
    missions = {"HaiYang-2B": {"hs": {"breaks": ["2021-01-01"]}}, "HY-2B": {"hs": {"breaks": ["2020-01-01"]}}}
    joined = Settings.model_validate({"missions": missions}).missions
    assert {name: [day.year for day in both.hs.breaks] for name, both in joined.items()} == {
        "HY-2B": [2020, 2021]
    }
