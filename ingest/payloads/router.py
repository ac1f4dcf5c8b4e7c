"""From a batch of MQTT messages to each site's accepted readings, and the messages that need quarantine."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from paho.mqtt.client import topic_matches_sub
from pydantic_core import from_json

from ingest.payloads.campbell import campbell_fields
from ingest.payloads.generic import json_fields
from ingest.payloads.lorawan import chirpstack_fields, things_stack_fields
from ingest.payloads.native import native_fields
from ingest.payloads.senml import senml_fields
from ingest.payloads.values import Arrival, Field
from ingest.readings import Readings, Rejected, Sample
from ingest.resolve import Resolver
from models.errors import InputError
from models.site import Gateway, Site

MOST_PAYLOAD_BYTES = 256_000
_PARSERS: dict[str, Callable[[Any, Arrival], list[Field]]] = {
    "tts": things_stack_fields,
    "chirpstack": chirpstack_fields,
    "senml": senml_fields,
    "campbell": campbell_fields,
    "json": json_fields,
    "number": json_fields,
}


class Message(NamedTuple):
    """`received` is in microseconds since 1970."""

    topic: str
    payload: bytes
    retained: bool
    received: int


@dataclass
class Decoded:
    """One site's share of a batch. Each `line` is the position of a message in the batch."""

    accepted: Readings = field(default_factory=lambda: Readings.of([]))
    rejected: list[Rejected] = field(default_factory=list)


def _recognise(document: Any) -> str:
    first = document[0] if isinstance(document, list) and document else None
    if isinstance(first, dict) and first.keys() & {"bn", "n", "v", "bt"}:
        return "senml"
    keys = document.keys() if isinstance(document, dict) else set()
    marks = {"end_device_ids": "tts", "deviceInfo": "chirpstack", "geometry": "campbell", "head": "campbell"}
    return next((name for key, name in marks.items() if key in keys), "json")


def _ignores(gateway: Gateway, name: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in gateway.ignore)


def parse_json(payload: bytes) -> Any:
    if len(payload) > MOST_PAYLOAD_BYTES:
        raise InputError(f"the payload is over the limit of {MOST_PAYLOAD_BYTES // 1000} kB. Send smaller messages.")
    try:
        return from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        with suppress(ValueError):
            return float(payload.strip(b"\0"))
        with suppress(ValueError):
            return from_json(payload.decode("cp1252"))  # Loggers spell °C so.
        raise InputError(f"the payload is not JSON or a number ({error}). Check the device's format.") from None


class Router:
    """Knows which site and gateway each topic belongs to. Topics that belong to none go to the site ""."""

    def __init__(self, sites: Iterable[Site]) -> None:
        self._resolvers = {site.id: Resolver(site) for site in sites}
        self._routes = lru_cache(maxsize=50_000)(self._find_routes)

    @property
    def filters(self) -> list[str]:
        own = [f"timberwatch/{name}/readings/#" for name in self._resolvers]
        return sorted({*own, *(gateway.topic for r in self._resolvers.values() for gateway in r.site.gateways)})

    def _find_routes(self, topic: str) -> list[tuple[Site, Gateway | None, str]]:
        parts = topic.split("/", 3)
        if parts[0] == "timberwatch" and parts[2:3] == ["readings"] and parts[1] in self._resolvers:
            return [(self._resolvers[parts[1]].site, None, "".join(parts[3:]))]
        sites = [resolver.site for resolver in self._resolvers.values()]
        first = [(site, next((g for g in site.gateways if topic_matches_sub(g.topic, topic)), None)) for site in sites]
        return [(site, gateway, "") for site, gateway in first if gateway]

    def _fields(self, message: Message, site: Site, gateway: Gateway | None, sensor: str) -> list[Field]:
        document = parse_json(message.payload)
        arrival = Arrival(
            message.topic, message.received, message.retained, site.zone, bool(gateway and gateway.standard_time)
        )
        if gateway is None:
            known = site.sensors_by_id.get(sensor)
            fields = native_fields(
                document, sensor, arrival._replace(standard_time=True) if known and known.standard_time else arrival
            )
        else:
            fields = _PARSERS[_recognise(document) if gateway.format == "auto" else gateway.format](document, arrival)
        if not fields:
            raise InputError("the payload holds no number. Check the device and the gateway's format.")
        if gateway is None:
            return fields
        named = [(gateway.prefix + name, time, value, unit) for name, time, value, unit in fields]
        return [
            found for found in named if self._resolvers[site.id].sensor(found[0]) or not _ignores(gateway, found[0])
        ]

    def decode(self, messages: Sequence[Message]) -> dict[str, Decoded]:
        """Never raises on a bad message: whatever cannot be used comes back with its reason."""
        samples: dict[str, list[Sample]] = defaultdict(list)
        decoded: dict[str, Decoded] = defaultdict(Decoded)
        for index, message in enumerate(messages):
            routes = self._routes(message.topic)
            if not routes:
                reason = "no site names this topic. Add it to a site file's [[gateways]]."
                decoded[""].rejected.append(Rejected(index, reason, kind="unknown_sensor"))
            for site, gateway, sensor in routes:
                try:
                    samples[site.site.id] += [(*found, index) for found in self._fields(message, site, gateway, sensor)]
                except InputError as error:
                    decoded[site.id].rejected.append(Rejected(index, str(error), sensor))
        received = np.array([message.received for message in messages], np.int64)
        for name, found in samples.items():
            resolver, readings = self._resolvers[name], Readings.of(found)
            resolved = resolver.resolve(readings, received[readings.line])
            decoded[name].accepted = resolved.accepted
            decoded[name].rejected += resolved.rejected + [
                Rejected(int(line), resolver.advice(sensor), sensor, "unknown_sensor")
                for sensor, line in zip(resolved.unknown.sensor, resolved.unknown.line, strict=True)
            ]
        return decoded
