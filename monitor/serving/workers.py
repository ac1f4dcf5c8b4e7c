"""Background work, in processes of its own so that it never holds up the ingest. They meet only in the database."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from sqlalchemy.exc import DBAPIError

from ingest import BrokerAddress
from monitor import clock
from monitor.alerts.review import review_readings
from monitor.assessing import assess_site, backtest_site
from monitor.store import Database, current_site
from monitor.store.summaries import refresh_summaries

logger = logging.getLogger(__name__)
_REVIEW_EVERY = 15 * clock.SECOND
_PAUSE_AFTER_FAILURE_SECONDS = 20


def start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("ingest", "monitor"):
        logging.getLogger(package).setLevel(logging.INFO)


def keep_doing(tasks: Sequence[Callable[[], object]], seconds: float, stop: threading.Event) -> None:
    """Run each task in turn until stopped. A failure is logged once, and the task is tried again later."""
    problems: dict[int, str] = {}
    resume = dict.fromkeys(range(len(tasks)), 0.0)
    while True:
        for index, task in enumerate(tasks):
            if time.monotonic() < resume[index]:
                continue
            try:
                task()
                problems.pop(index, None)
            except Exception as error:
                is_outage, problem = isinstance(error, DBAPIError), str(error).partition("\n")[0]
                if problems.get(index) != problem:
                    logger.warning(
                        "Background work failed and will be tried again: %s", problem, exc_info=not is_outage
                    )
                problems[index] = problem
                resume[index] = time.monotonic() + (2 if is_outage else _PAUSE_AFTER_FAILURE_SECONDS)
        if stop.wait(seconds):
            return


@dataclass(frozen=True)
class Brief:
    """What a worker process is told. TLS settings cannot be sent to it, so it gets an outside broker's `url`."""

    database: str
    sites: tuple[str, ...]
    broker: BrokerAddress | str | None


def watch(database: Database, brief: Brief) -> None:
    """Summaries and quick alerts in one thread, and delivery in another, so that a slow mail server delays no alert."""
    from monitor.alerts.delivery import deliver

    broker = BrokerAddress.parse(brief.broker, os.environ) if isinstance(brief.broker, str) else brief.broker
    started, reviewed = clock.now(), dict.fromkeys(brief.sites, (-1, 0))

    def review(site: str) -> None:
        refresh_summaries(database, site, wait=False)
        with database.read() as session:
            changes = current_site(session, site).state.changes
        if changes != reviewed[site][0] or clock.now() - reviewed[site][1] > _REVIEW_EVERY:
            with database.claim(site, "review") as mine:
                if mine:
                    review_readings(database, site, clock.now(), started)
                    reviewed[site] = changes, clock.now()

    def send(site: str) -> None:
        with database.read() as session:
            described = current_site(session, site).site
        deliver(database, described, broker, clock.now())

    never = threading.Event()
    threading.Thread(
        target=keep_doing, args=([partial(send, site) for site in brief.sites], 0.4, never), daemon=True
    ).start()
    keep_doing([partial(review, site) for site in brief.sites], 0.5, never)


def assess(database: Database, brief: Brief) -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    tasks = [partial(assess_site, database, site, wait=False) for site in brief.sites]
    keep_doing([*tasks, *(partial(backtest_site, database, site) for site in brief.sites)], 1.0, threading.Event())


def _work(job: Callable[[Database, Brief], None], brief: Brief) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers in order.
    threading.Thread(target=end_with_parent, daemon=True).start()
    start_logging()
    job(Database(brief.database), brief)


class Workers:
    """Everything they do is one transaction or can be repeated, so they are simply ended and started anew."""

    def __init__(self, brief: Brief) -> None:
        self._brief = brief
        self._processes: dict[Callable[[Database, Brief], None], multiprocessing.process.BaseProcess] = {}
        self._started = 0.0

    def keep_running(self) -> None:
        dead = [job for job in (watch, assess) if job not in self._processes or not self._processes[job].is_alive()]
        if dead and (not self._processes or time.monotonic() - self._started > 5):
            for job in dead:
                if job in self._processes:
                    logger.warning(
                        "The %s process ended with code %s and is started again.",
                        job.__name__,
                        self._processes[job].exitcode,
                    )
                self._processes[job] = multiprocessing.get_context("spawn").Process(
                    target=_work, args=(job, self._brief), daemon=True
                )
                self._processes[job].start()
            self._started = time.monotonic()

    def stop(self) -> None:
        for process in self._processes.values():
            process.terminate()
            process.join(5)
