"""The facts of the declared missions."""

from swellmark.domain.missions import MISSIONS, find_mission


def test_the_missions_are_in_order_of_launch_and_end_after_it():
    launches = [mission.launched for mission in MISSIONS]
    assert launches == sorted(launches)
    assert all(mission.launched < mission.ended for mission in MISSIONS if mission.ended)


def test_a_mission_that_is_not_declared_has_no_dates():
    mission = find_mission("SYNTHETIC-A")
    assert (mission.launched, mission.ended) == (None, None)
