from concurrent.futures import ThreadPoolExecutor

from support.stack import eventually
from support.workloads import bridge, following
from tieset_service.jobs import job_to_start
from tieset_service.records.runs import Outcome
from tieset_service.store import queue, runs
from tieset_service.triggers import queue_due


def submit(api, count=1):
    return [api.call("POST", "/studies", json=bridge())["id"] for _ in range(count)]


def test_teams_take_turns_and_each_is_served_in_order(bare):
    many, few = submit(bare.api, 6), submit(bare.api.new_team(), 2)
    assert [bare.api.get(f"/runs/{run}")["place_in_queue"] for run in many] == [1, 2, 3, 4, 5, 6]
    assert [bare.claim().run for _ in range(8)] == [many[0], few[0], many[1], few[1], *many[2:]]
    assert bare.claim() is None


def test_the_quick_slot_tries_each_run_once_and_it_keeps_its_place(bare):
    first, second, third = submit(bare.api, 3)
    for expected in (third, second, first):
        held = bare.claim(quick=True)
        assert held.run == expected
        queue.give_back(held)
    assert bare.claim(quick=True) is None
    assert [bare.claim().run for _ in range(3)] == [first, second, third]


def test_a_late_worker_cannot_overwrite_the_result(bare):
    (run,) = submit(bare.api)
    late = bare.claim(lease_seconds=-1)
    assert queue.sweep(bare.store)
    heir = bare.claim()
    assert not queue.renew(late, 600, None)
    assert not runs.finish(late, Outcome("failed", "too early"))
    assert bare.finish(heir)
    assert not runs.finish(late, Outcome("failed", "too late"))
    assert not runs.finish(heir, Outcome("failed", "twice"))
    assert bare.api.get(f"/runs/{run}")["status"] == "succeeded"


def test_a_slow_run_on_old_data_does_not_replace_one_on_new_data(bare):
    bare.api.put_chances(A=0.1)
    first = bare.api.call("POST", "/studies", json=following("A"))
    slow = bare.claim()
    bare.api.put_chances(A=0.2)
    bare.now += 5
    queue_due(bare.store)
    newer = bare.claim()
    assert job_to_start(newer).inputs["components"]["A"]["probability"] == 0.2
    assert bare.finish(newer)
    assert bare.finish(slow)
    assert bare.api.current(first)["id"] == newer.run


def test_waiting_for_a_run_hears_its_end_and_outlives_a_restart_of_the_store(bare):
    for run in submit(bare.api, 2):
        assert bare.api.get(f"/runs/{run}", wait=0.05)["status"] == "queued"
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(bare.api.get, f"/runs/{run}", wait=60)
            eventually(lambda run=run: bare.store.redis.pubsub_numsub(bare.team.key("ended", run))[0][1])
            bare.finish(bare.claim())
            assert waiting.result()["status"] == "succeeded"
        eventually(lambda: not bare.store.redis.pubsub_channels())
        bare.restart_store()


def test_a_cancelled_run_is_never_started_or_finished(bare):
    running, queued, done = submit(bare.api, 3)
    held = bare.claim()
    for run in (running, queued, queued):
        assert bare.api.call("POST", f"/runs/{run}/cancel")["status"] == "cancelled"
    assert not bare.finish(held)
    last = bare.claim()
    assert last.run == done
    bare.finish(last)
    assert "succeeded" in bare.api.refused(409, "POST", f"/runs/{done}/cancel")["detail"]
    assert "cancelled" in bare.api.refused(409, "GET", f"/runs/{queued}/results")["detail"]
