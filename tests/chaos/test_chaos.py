"""A short run of the chaos harness, and proof that its check can fail."""

import pytest

from tests.chaos.faults import FAULTS, back_up, restore
from tests.chaos.harness import FEWEST_FAULTS, plan_of_an_upgrade, play
from tests.chaos.stage import open_stage
from tests.support.release import FIRST, SECOND
from tests.support.waiting import wait_until

SEED = 0


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    with open_stage(tmp_path_factory.mktemp("chaos"), SEED, SECOND) as stage:
        yield stage, *play(stage, SEED, FEWEST_FAULTS + 4)


def test_an_upgrade_from_the_first_release_loses_and_doubles_nothing(tmp_path):
    with open_stage(tmp_path, SEED, FIRST) as stage:
        _, rows = play(stage, SEED, 2, plan=plan_of_an_upgrade)
        assert rows > 0
        assert not stage.deployment.released


def test_through_an_upgrade_and_every_fault_each_row_is_learned_once(played):
    stage, struck, rows = played
    assert set(struck) == {"upgrade_a_process", *(fault.strike.__name__ for fault in FAULTS)}
    assert not stage.deployment.released
    assert rows > 0


def test_the_check_finds_rows_that_are_out_of_order(played):
    stage, writer = played[0], _writer_of(played[0], "changing")
    with stage.deployment.quiet():
        writer.acknowledged.reverse()
        with pytest.raises(AssertionError, match="differs from a Regressor"):
            stage.audit.check_model([writer])
        writer.acknowledged.reverse()


def test_the_check_finds_a_doubled_forget(played):
    stage, writer = played[0], _writer_of(played[0], "changing")
    with stage.deployment.quiet():
        forget = next(step["forget"] for step in writer.steps if "forget" in step)
        http, body = stage.deployment.services[0].http, forget | {"id": "another"}
        wait_until(lambda: http.post("/models/changing/forget", json=body).is_success)
        with pytest.raises(AssertionError, match="other forgets than were sent"):
            stage.audit.check_model([writer])


def test_the_check_finds_a_doubled_row_even_beside_a_lost_one(played):
    stage, writer = played[0], _writer_of(played[0], "weighted")
    with stage.deployment.quiet():
        body = {"model": writer.model, **writer.rows[0], "id": "another"}
        wait_until(lambda: stage.deployment.services[0].http.post("/update", json=body).is_success)
        with pytest.raises(AssertionError, match="acknowledged"):
            stage.audit.check_model([writer])
        writer.acknowledged.append([writer.new_row(0)])
        with pytest.raises(AssertionError, match="other rows than were sent"):
            stage.audit.check_model([writer])


def test_the_check_finds_rows_that_redis_has_lost(played):
    stage, writer = played[0], _writer_of(played[0], "http")
    back_up(stage)
    stage.deployment.wait_for_progress()
    with stage.deployment.quiet():
        restore(stage)
        with pytest.raises(AssertionError, match="acknowledged"):
            stage.audit.check_model([writer])


def _writer_of(stage, model):
    return next(writer for writer in stage.deployment.writers if writer.model == model)
