"""Printable QR labels that open each location on the field page."""

from urllib.parse import urlencode, urlsplit

import segno
from markupsafe import Markup

from models import InputError, Site
from monitor.present.pages import render


def labels_html(site: Site, address: str) -> str:
    """One label for each stack and level with sensors. `address` is the server's, as tablets reach it."""
    if urlsplit(address).scheme not in ("http", "https") or not urlsplit(address).netloc:
        raise InputError(
            "--url: not a web address. Give the server's as tablets reach it, such as https://site-server:8000."
        )
    places: dict[tuple[str, str], list[str]] = {}
    for sensor in sorted(site.sensors, key=lambda sensor: site.row(sensor.level)):
        places.setdefault((sensor.stack or "", sensor.level or ""), []).append(sensor.id)
    labels = []
    for (stack, level), sensors in places.items():
        link = f"{address.rstrip('/')}/field?{urlencode({'site': site.id, 'stack': stack, 'level': level})}"
        code = Markup(segno.make(link, error="q", micro=False).svg_inline(omitsize=True))
        labels.append(
            {"name": f"{stack} {level}".strip() or "Outdoors", "sensors": sensors, "link": link, "code": code}
        )
    return render("labels.html", site=site, labels=labels)
