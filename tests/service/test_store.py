import gzip
import io
import random

import pytest

from support.bare import bare_server
from support.workloads import bridge, following
from tieset_service.errors import Conflict, DamagedBackup, NewerStore
from tieset_service.maintenance import periodic_tasks
from tieset_service.settings import BadSetting, Settings
from tieset_service.store import cache, journal, queue
from tieset_service.store.backup import restore_backup, write_backup

DAY = 86_400


def test_when_the_store_is_down_the_api_says_so_and_then_goes_on(bare):
    kept = bare.api.call("POST", "/studies", json=bridge())
    bare.child.process.kill()
    bare.child.process.wait()
    response = bare.api.request("POST", "/studies", json=bridge())
    assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
    assert [bare.api.session.get(f"{bare.api.url}/{route}").status_code for route in ("healthz", "readyz")] == [
        200,
        503,
    ]
    bare.restart_store()
    assert [run["id"] for run in bare.api.get("/runs")["items"]] == [kept["id"]]


def test_a_store_that_fills_up_takes_no_more_but_ends_what_it_has_and_can_be_emptied(bare):
    pick, redis, accepted = random.Random(1), bare.store.redis, []
    bare.api.call("POST", "/studies", json=bridge())
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 4_000_000)
    while (response := bare.api.request("POST", "/studies", json=bridge(description=pick.randbytes(9000).hex()))).ok:
        accepted.append(response.json())
        assert len(accepted) < 1000
    assert response.status_code == 503
    bare.finish_all()
    assert [run["status"] for run in bare.api.get("/runs", limit=1000)["items"]] == ["succeeded"] * (len(accepted) + 1)
    for run in accepted[::2]:
        bare.api.call("DELETE", f"/studies/{run['study_id']}")
    assert bare.api.request("POST", "/studies", json=bridge()).status_code == 202


def test_a_worker_keeps_its_run_while_the_store_is_past_its_limit(bare):
    bare.api.call("POST", "/studies", json=bridge())
    held = bare.claim()
    bare.store.redis.config_set("maxmemory", 1)
    assert queue.renew(held, 600, "Waiting")
    bare.api.refused(503, "POST", "/studies", json=bridge())


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"maxmemory": "1gb", "maxmemory-policy": "allkeys-lru"}, "maxmemory-policy noeviction"),
        ({"appendonly": "no"}, "appendonly yes"),
        ({"appendfsync": "everysec"}, "appendfsync always"),
    ],
)
def test_a_redis_that_could_lose_work_is_noticed(bare, settings, advice):
    assert bare.store.dangers() == []
    for name, value in settings.items():
        bare.store.redis.config_set(name, value)
    (danger,) = bare.store.dangers()
    assert advice in danger


def test_retention_keeps_the_latest_and_the_pinned_and_is_off_by_default(bare):
    first = bare.api.call("POST", "/studies", json=bridge())
    pinned, _, latest, cancelled = (bare.api.call("POST", f"/studies/{first['study_id']}/runs") for _ in range(4))
    bare.api.call("POST", f"/runs/{cancelled['id']}/cancel")
    bare.finish_all()
    bare.api.call("PUT", f"/runs/{pinned['id']}/pin")
    assert periodic_tasks(bare.store, Settings()) == []
    (retention,) = periodic_tasks(bare.store, Settings(keep_days=30))

    def kept_after(days):
        bare.now += days * DAY
        retention()
        return [run["id"] for run in bare.api.runs_of(first)]

    assert len(kept_after(29)) == 5
    assert kept_after(2) == [cancelled["id"], latest["id"], pinned["id"]]
    bare.api.call("DELETE", f"/runs/{pinned['id']}/pin")
    assert kept_after(2) == [cancelled["id"], latest["id"]]
    assert len(bare.store.redis.keys(bare.team.key("blob", "results") + ":*")) == 1


def test_the_cache_stays_within_its_budget_and_within_its_team(bare):
    for key in "abcd":
        bare.now += 1
        cache.get(bare.team, "a")
        cache.put(bare.team, key, key.encode() * 100, 300)
    cache.put(bare.team, "huge", b"x" * 301, 300)
    assert [key for key in ("a", "b", "c", "d", "huge") if cache.get(bare.team, key)] == ["a", "c", "d"]
    assert cache.get(bare.store.team("other"), "a") is None


def contents(store):
    read = {"string": "GET", "hash": "HGETALL", "set": "SMEMBERS", "list": "LRANGE 0 -1", "stream": "XRANGE - +"}
    found = {}
    for key in (key for key in store.redis.scan_iter() if ":temp:" not in key):
        command, *arguments = read.get(store.redis.type(key), "ZRANGE 0 -1 WITHSCORES").split()
        found[key] = store.binary.execute_command(command, key, *arguments), store.redis.ttl(key) > 0
    return found


@pytest.fixture
def backup(bare):
    bare.api.put_chances(**{"Pümpe 1": 0.1})
    for number in range(3):
        bare.api.call("POST", "/studies", json=following("Pümpe 1"), headers={"Idempotency-Key": str(number)})
    bare.finish(bare.claim())
    bare.claim()
    write_backup(bare.store, file := io.BytesIO())
    return file.getvalue()


def test_a_backup_restores_every_record(bare, backup, tmp_path):
    with bare_server(tmp_path / "other") as other:
        restore_backup(other.store, io.BytesIO(backup), replace=False)
        assert contents(other.store) == contents(bare.store)
        other.api.call("POST", "/studies", json=bridge())
        with pytest.raises(Conflict, match="--replace"):
            restore_backup(other.store, io.BytesIO(backup), replace=False)
        restore_backup(other.store, io.BytesIO(backup), replace=True)
        assert contents(other.store) == contents(bare.store)


def test_a_backup_is_of_one_instant_though_the_store_changes_while_it_is_written(bare, backup, tmp_path):
    pipe = bare.store.redis.pipeline()
    for number in range(2500):
        journal.add_audit_entry(pipe, bare.team, "ann", None, str(number), {})
    pipe.execute()
    before, fetch = contents(bare.store), bare.store.binary.mget

    def fetch_after_changes(keys):
        bare.api.call("POST", "/studies", json=bridge())
        bare.finish_all()
        return fetch(keys)

    bare.store.binary.mget = fetch_after_changes
    write_backup(bare.store, file := io.BytesIO())
    restore_backup(bare.store, io.BytesIO(file.getvalue()), replace=True)
    assert contents(bare.store) == before


def test_a_backup_starts_again_if_a_study_is_deleted_under_it(bare, backup):
    fetch, doomed = bare.store.binary.mget, bare.api.get("/studies")["items"][-1:]

    def fetch_after_deleting(keys):
        while doomed:
            bare.api.call("DELETE", f"/studies/{doomed.pop()['id']}")
        return fetch(keys)

    bare.store.binary.mget = fetch_after_deleting
    write_backup(bare.store, file := io.BytesIO())
    after = contents(bare.store)
    restore_backup(bare.store, io.BytesIO(file.getvalue()), replace=True)
    assert contents(bare.store) == after


def test_a_damaged_or_newer_backup_changes_nothing(bare, backup):
    bare.api.call("POST", "/studies", json=bridge())
    before, lines = contents(bare.store), gzip.decompress(backup).splitlines(keepends=True)
    damaged = [
        b"",
        b"PK",
        backup[:-20],
        *(gzip.compress(b"".join(some)) for some in (lines[:-1], lines[:2] + lines[3:])),
    ]
    for content in damaged:
        with pytest.raises(DamagedBackup):
            restore_backup(bare.store, io.BytesIO(content), replace=True)
    with pytest.raises(NewerStore):
        restore_backup(bare.store, io.BytesIO(gzip.compress(b'{"tieset_backup": 2}\n')), replace=True)
    assert contents(bare.store) == before


@pytest.mark.parametrize(
    "setting",
    ["WORKERS=two", "TIME_LIMIT=-1", "KEEP_DAYS=nan", "SMTP_URL=mail.example", "MAIL_FROM=me", "LEASE_SECONDS=1"],
)
def test_a_bad_setting_is_named(setting):
    name, value = f"TIESET_{setting}".split("=")
    with pytest.raises(BadSetting, match=name):
        Settings.from_environment({name: value})
