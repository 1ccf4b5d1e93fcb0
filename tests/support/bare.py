"""The API and a real store, with no worker: for tests that play the worker, set the clock or harm the store."""

import threading
from contextlib import contextmanager

from werkzeug.serving import make_server

from support.stack import TOKEN, Api, eventually
from support.studies import REGISTRY
from tieset_server.app import create_app
from tieset_server.launch.embedded import embedded_store
from tieset_service.host import store_answers
from tieset_service.jobs import job_to_start
from tieset_service.packing import packed
from tieset_service.records.access import FIRST_TEAM
from tieset_service.records.runs import Outcome
from tieset_service.service import Service
from tieset_service.settings import Settings
from tieset_service.store import access, queue, runs
from tieset_service.store.database import Store
from tieset_workers.messages import waker


class Bare:
    def __init__(self, url, child, settings):
        self.now, self.redis_url, self.child = 1_900_000_000.0, url, child
        self.store, self.settings = Store(url, lambda: self.now), Settings(redis_url=url, **settings)
        self.store.check_format()
        access.add_first_token(self.store, TOKEN)
        self.team = self.store.team(FIRST_TEAM)
        self.service = Service(self.settings, REGISTRY, waker(url), lambda: self.now)
        app = create_app(self.service)
        self.server = make_server("127.0.0.1", 0, app, threaded=True)
        self.api = Api(f"http://127.0.0.1:{self.server.port}", TOKEN)

    def claim(self, quick=False, lease_seconds=600):
        return queue.claim(self.store, quick, lease_seconds)

    def finish(self, held):
        """With an empty result."""
        job_to_start(held)
        return runs.finish(held, Outcome("succeeded", results=packed({})))

    def finish_all(self):
        while held := self.claim():
            self.finish(held)

    def restart_store(self):
        """After kill -9."""
        self.child.process.kill()
        self.child.process.wait()
        self.child.keep_alive()
        eventually(lambda: store_answers(self.redis_url))


@contextmanager
def bare_server(folder, **settings):
    folder.mkdir()
    with embedded_store(folder) as (url, child):
        bare = Bare(url, child, settings)
        threading.Thread(target=bare.server.serve_forever, args=[0.01]).start()
        try:
            yield bare
        finally:
            bare.server.shutdown()
