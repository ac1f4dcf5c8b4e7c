"""Assessment from the store, and the summaries that the server keeps up as readings arrive."""

from benchmarks.measuring import apart, timed
from monitor import open_desk
from monitor.assessing import assess_site
from monitor.store.summaries import refresh_summaries


def _summarise(data):
    return timed(refresh_summaries, open_desk(data).database, "demo")


def _assess(data):
    desk = open_desk(data)
    assert not desk.freshness().is_current
    return timed(assess_site, desk.database, "demo")


def summarise_and_assess(data):
    return apart(_summarise, data), apart(_assess, data)
