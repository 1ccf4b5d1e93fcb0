"""Diagrams that all workers share. When they outgrow their budget, the one unused for longest goes."""

from tieset_service.store.database import Team

_PUT = """
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('SET', KEYS[1], ARGV[1])
  redis.call('INCRBY', KEYS[3], redis.call('STRLEN', KEYS[1]))
end
redis.call('ZADD', KEYS[2], ARGV[2], KEYS[1])
while tonumber(redis.call('GET', KEYS[3]) or 0) > tonumber(ARGV[3]) do
  local oldest = redis.call('ZPOPMIN', KEYS[2])[1]
  if not oldest then return redis.call('DEL', KEYS[3]) end
  redis.call('DECRBY', KEYS[3], redis.call('STRLEN', oldest))
  redis.call('DEL', oldest)
end
"""
LARGEST_VALUE = 256 * 2**20


def get(team: Team, key: str) -> bytes | None:
    """Return a kept diagram, if there is one under this key."""
    name, store = team.key("temp", "diagram", key), team.store
    if blob := store.binary.get(name):
        store.redis.zadd(store.key("temp", "diagram-use"), {name: store.clock()}, xx=True)
    return blob


def put(team: Team, key: str, blob: bytes | memoryview, budget: int) -> None:
    """Keep a diagram, unless it exceeds the budget or Redis is half full."""
    store = team.store
    memory = store.redis.info("memory")
    leaves_room = not memory.get("maxmemory") or memory["used_memory"] + len(blob) < memory["maxmemory"] / 2
    if len(blob) <= min(budget, LARGEST_VALUE) and leaves_room:
        keys = [team.key("temp", "diagram", key), store.key("temp", "diagram-use"), store.key("temp", "diagram-bytes")]
        store.script(_PUT)(keys, [blob, store.clock(), budget])
