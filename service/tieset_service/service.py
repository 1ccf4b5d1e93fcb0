"""The way into the service. Its objects keep the store to themselves, and return records."""

import time
from collections.abc import Callable

from tieset.contracts.registry import Registry
from tieset_service.access import Access, People
from tieset_service.comparisons import Comparisons
from tieset_service.corrections.reruns import Corrections
from tieset_service.dispatch import Dispatcher
from tieset_service.drafts import Drafts
from tieset_service.history import History
from tieset_service.libraries import Libraries
from tieset_service.notices import Notices
from tieset_service.records.notices import Metrics
from tieset_service.runs import Runs
from tieset_service.settings import Settings
from tieset_service.software import submission_fingerprint
from tieset_service.store import metrics, queue
from tieset_service.store.database import Store, Team
from tieset_service.studies import Studies


class TeamService:
    """All that can be done within one team. Another team's data is out of its reach."""

    def __init__(self, team: Team, settings: Settings, registry: Registry, dispatcher: Dispatcher) -> None:
        self.name = team.name
        self.studies = Studies(team, registry, dispatcher)
        self.drafts = Drafts(team)
        self.runs = Runs(team, registry, dispatcher)
        self.comparisons = Comparisons(team, registry, dispatcher)
        self.history = History(team, registry, self.comparisons)
        self.libraries = Libraries(team, settings, self.comparisons)
        self.people = People(team)
        self.notices = Notices(team)


class Service:
    """The whole installation. ``wake_workers`` tells the workers that a run is waiting."""

    def __init__(
        self,
        settings: Settings,
        registry: Registry,
        wake_workers: Callable[[], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        submission_fingerprint()  # Taken now, while the files on disk are those that this process runs.
        self.settings, self.registry = settings, registry
        self._store, self._dispatcher = Store(settings.redis_url, clock), Dispatcher(wake_workers)
        self._teams: dict[str, TeamService] = {}
        self.access = Access(self._store, settings)
        self.corrections = Corrections(self._store, registry, self._dispatcher)

    def team(self, name: str) -> TeamService:
        """Return the service for one team."""
        if name not in self._teams:
            self._teams[name] = TeamService(self._store.team(name), self.settings, self.registry, self._dispatcher)
        return self._teams[name]

    def require_room(self) -> None:
        """Raise StoreError if the store is too full to take new work."""
        self._store.require_room()

    def ready_workers(self) -> int:
        """Return how many workers are ready."""
        return len(queue.live_workers(self._store))

    def metrics(self) -> Metrics:
        """Return the counts that an operator monitors."""
        return metrics.metrics(self._store)
