"""An update is killed, or its server is, and then it is run again."""

import random
import signal
import threading
from functools import partial

import pytest

from tests.reliability.kill_points import STAGES, Child, die, kill_server, strike
from tests.reliability.world import answers, digest_of, products

NEXT_COMMANDS = (("status",), ("sql", "select 1"), ("releases", "list"), ("db", "start"))
DRAWS = dict.fromkeys(STAGES, 12) | {"publish": 30}
STEPS_OF_THE_SWITCH = 20


def of_the_switch(steps):
    """From the statement that makes the release current to the end of the publish."""
    own = [step for step in steps if step.stage == "publish"]
    return own[next(n for n, step in enumerate(own) if "set state = 'published'" in step.subject) :]


def survive(world, step, victim, seed, delay_s=0):
    swellmark, releases = world.go_back("before"), {state.version: state for state in (world.old, world.new)}
    blow = die if victim == "process" else partial(kill_server, world.server.folder, seed % 2 == 0)
    ending = strike(
        swellmark, "update", at=step, blow=threading.Timer(delay_s, blow).start if delay_s else blow
    )
    assert step.place in {step.place for step in ending.steps}
    if victim == "process":
        assert ending.status == -signal.SIGKILL, ending.said
    elif ending.status:  # a session can outlive the server's first process long enough to finish
        assert (ending.status, "error: the database failed" in ending.said) == (1, True), ending.said

    # What a reader finds before any command has run.
    for folder in (path for path in world.releases.iterdir() if not path.name.startswith(".")):
        assert products(folder) == releases[folder.resolve().name].products
    world.server.start()
    with world.connect() as db:
        seen = db.rows(
            f"""select version, {digest_of("waves.calibration")} as calibration,
                {digest_of("waves.altimeter_at(version)")} as altimeter,
                {digest_of("waves.hindcast_at(version)")} as hindcast
            from waves.release where is_current"""
        )[0]
    expected = releases[version := seen.pop("version")].answers
    names = ("calibration", f"altimeter_at('{version}')", f"hindcast_at('{version}')")
    assert list(seen.values()) == [expected[f"waves.{name}"] for name in names]

    swellmark(*NEXT_COMMANDS[seed % len(NEXT_COMMANDS)])
    files_have = swellmark.latest.resolve().name
    assert [files_have] == swellmark.column("select version from waves.release where is_current")
    assert swellmark.json("releases", "verify")["intact"]

    swellmark("update")
    assert world.state() == world.new


def drawn(steps, stage, victim, draw):
    """Each draw of a stage is from another stretch of its steps, so that they cover it all."""
    own = [step for step in steps if step.stage == stage]
    first, stop = (len(own) * boundary // DRAWS[stage] for boundary in (draw, draw + 1))
    return random.Random(f"{stage} {victim} {draw}").choice(own[first:stop])


@pytest.mark.parametrize(
    ("stage", "victim", "draw"),
    [
        ("ingest", "process", 3),
        ("qc", "server", 5),
        ("publish", "process", 20),
    ],
)
def test_killed_in_an_update(world, steps, stage, victim, draw):
    survive(world, drawn(steps, stage, victim, draw), victim, draw)


def test_killed_between_the_switch_of_sql_and_that_of_the_files(world, steps):
    survive(world, next(step for step in of_the_switch(steps) if step.action == "rename"), "process", 1)


@pytest.mark.kills
@pytest.mark.parametrize("victim", ["process", "server"])
@pytest.mark.parametrize(("stage", "draw"), [(name, draw) for name in DRAWS for draw in range(DRAWS[name])])
def test_killed_at_a_seeded_step(world, steps, stage, draw, victim):
    survive(world, drawn(steps, stage, victim, draw), victim, draw)


@pytest.mark.kills
@pytest.mark.parametrize("victim", ["process", "server"])
@pytest.mark.parametrize("number", range(STEPS_OF_THE_SWITCH))
def test_killed_at_each_step_of_the_switch(world, steps, number, victim):
    survive(world, of_the_switch(steps)[number], victim, number)


@pytest.mark.kills
@pytest.mark.parametrize("victim", ["process", "server"])
@pytest.mark.parametrize("draw", [2, 7])
@pytest.mark.parametrize("stage", STAGES)
def test_killed_a_moment_after_a_step_began(world, steps, stage, draw, victim):
    delay_s = random.Random(f"{stage} {draw}").uniform(0.0005, 0.02)
    survive(world, drawn(steps, stage, victim, draw), victim, draw, delay_s)


@pytest.mark.kills
@pytest.mark.parametrize("draw", range(8))
def test_killed_while_pruning(world, draw):
    command = ("releases", "prune", "--keep", 1)
    steps = Child(world.go_back("after"), *command).wait().steps
    pruned = world.state()
    step = steps[len(steps) * (draw + 1) // 9]
    swellmark = world.go_back("after")
    assert strike(swellmark, *command, at=step, blow=die).status == -signal.SIGKILL
    assert answers(swellmark).items() <= world.new.answers.items()
    assert swellmark.json("doctor")["healthy"]
    swellmark(*command)
    assert world.state() == pruned
