from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from support.studies import close
from support.workloads import bridge, following
from tieset_service.records.studies import Triggers
from tieset_service.store import schedules
from tieset_service.store.database import Store
from tieset_service.triggers import next_time, queue_due

HOUR, DAY = 3600, 86_400


def scheduled(bare, study=None, **triggers):
    run = bare.api.call("POST", "/studies", json=study or bridge())
    bare.finish_all()
    bare.api.call("PUT", f"/studies/{run['study_id']}/triggers", json=triggers)
    return run


def tick(bare, seconds):
    """How many runs it queued."""
    bare.now += seconds
    queue_due(bare.store)
    queued = bare.store.redis.zcard(bare.team.key("queue"))
    bare.finish_all()
    return queued


def firings(bare, start, hours, cron, zone):
    """Local times, with the clock going in steps of ten minutes."""
    bare.now = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).timestamp()
    scheduled(bare, cron=cron, timezone=zone)
    times = (bare.now for _ in range(6 * hours) for _ in range(tick(bare, 600)))
    return [datetime.fromtimestamp(time, ZoneInfo(zone)).strftime("%d %H:%M %z") for time in times]


@pytest.mark.parametrize(
    ("start", "hours", "cron", "zone", "expected"),
    [
        ("2030-03-30", 52, "30 2 * * *", "Europe/Berlin", ["30 02:30 +0100", "31 03:00 +0200", "01 02:30 +0200"]),
        ("2030-10-26", 52, "30 2 * * *", "Europe/Berlin", ["26 02:30 +0200", "27 02:30 +0200", "28 02:30 +0100"]),
        ("2030-11-03", 3, "30 * * * *", "America/New_York", ["03 00:30 -0400", "03 01:30 -0400", "03 01:30 -0500"]),
        ("2030-03-10", 3, "30 * * * *", "America/New_York", ["10 00:30 -0500", "10 01:30 -0500", "10 03:30 -0400"]),
    ],
)
def test_daylight_saving_neither_skips_nor_doubles_a_run(bare, start, hours, cron, zone, expected):
    assert firings(bare, start, hours, cron, zone) == expected


def test_a_run_in_the_second_pass_of_an_hour_is_not_followed_by_another():
    second_pass = datetime(2030, 10, 27, 2, 10, fold=1, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
    triggers = Triggers({"cron": "30 2 * * *", "timezone": "Europe/Berlin"})
    assert next_time(triggers, second_pass) == second_pass + DAY + 1200


def test_after_downtime_a_schedule_catches_up_once(bare):
    scheduled(bare, cron="0 * * * *")
    assert [tick(bare, seconds) for seconds in (30 * DAY, 1, HOUR)] == [1, 0, 1]


def test_schedulers_at_once_fire_once(bare):
    submitted = [scheduled(bare, cron="0 * * * *") for _ in range(10)]
    bare.now += HOUR

    def schedule(_):
        queue_due(bare.store)
        bare.finish_all()  # So that a second firing would not merge into the first.

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(schedule, range(4)))
    assert [len(bare.api.runs_of(run)) for run in submitted] == [2] * 10


def test_a_schedule_can_wait_for_the_data_to_change(bare):
    bare.api.put_chances(A=0.1)
    scheduled(bare, following("A"), cron="0 0 * * *", on_change=False, only_if_changed=True)
    assert tick(bare, DAY) == 0
    bare.api.put_chances(A=0.2)
    assert [tick(bare, seconds) for seconds in (10, DAY, DAY)] == [0, 1, 0]


def test_a_schedule_can_be_removed(bare):
    run = scheduled(bare, cron="* * * * *")
    assert bare.api.call("PUT", f"/studies/{run['study_id']}/triggers", json={})["next_run"] is None
    assert tick(bare, DAY) == 0


def test_a_change_outlives_a_crash_before_its_runs_are_queued(bare):
    bare.api.put_chances(A=0.1)
    scheduled(bare, following("A"))
    for chance in (0.2, 0.3, 0.4):
        bare.api.put_chances(A=chance)
    bare.restart_store()
    assert [tick(bare, 5), tick(bare, 5)] == [1, 0]


@pytest.mark.parametrize(
    "triggers",
    [
        {"cron": "daily"},
        {"cron": "0 0 30 2 *"},
        {"cron": "* * * * * *"},
        {"timezone": "Europe/Paries"},
        {"timezone": "Europe"},
        {"notify": ["a@example.org\nBcc: b@example.org"]},
    ],
)
def test_triggers_that_make_no_sense_are_refused(api, triggers):
    problem = api.refused(422, "PUT", f"/studies/{api.run(bridge())['study_id']}/triggers", json=triggers)
    assert problem["errors"][0]["place"].startswith(*triggers)


def test_beat_fires_a_schedule_and_a_worker_computes_it_on_the_newest_data(stack, api):
    api.put_chances(A=0.1)
    run = api.run(following("A"))
    triggers = {"on_change": False, "cron": "0 0 1 1 *", "timezone": "Asia/Kolkata"}
    assert "12-31T18:30" in api.call("PUT", f"/studies/{run['study_id']}/triggers", json=triggers)["next_run"]
    api.put_chances(A=0.2)
    years_ago, same = Store(stack.redis_url, lambda: 1e9).team(api.get("/me")["team"]), Triggers(triggers)
    schedules.set_triggers(years_ago, run["study_id"], same, next_time(same, 1e9), None, None)
    latest = api.current(run)
    assert (latest["reason"], latest["headline"]["value"]) == ("schedule", close(0.2))
    assert len(api.runs_of(run)) == 2
