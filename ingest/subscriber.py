"""The MQTT subscriber: batches go to a sink, and are acknowledged only once the sink has returned."""

import logging
import select
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from ingest.broker_address import BrokerAddress
from ingest.payloads import Message

logger = logging.getLogger(__name__)
BATCH_SIZE = 5000
BATCH_SECONDS = 0.25
MOST_HELD = 20_000
# A broker's in-flight window may be smaller than a batch, so a short silence also ends one.
_LULL_SECONDS = 0.002
_RETRY_SECONDS = 1.0
_KEEPALIVE_SECONDS = 60
_REFUSED = "a subscription at QoS 1 was refused; check the broker's access list"


class Subscriber:
    """One thread reads, stores and acknowledges in turn, so no acknowledgement can overtake its commit.

    `sink` must have stored a batch durably when it returns; if it raises, the batch is offered again. `filters` is
    asked often, so topics can be added while running. With `group`, workers share the messages between them.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        client_id: str,
        filters: Callable[[], Sequence[str]],
        sink: Callable[[list[Message]], None],
        group: str | None = None,
    ) -> None:
        self._broker, self._filters, self._sink = broker, filters, sink
        self._prefix = f"$share/{group}/" if group else ""
        self._client = broker.client(client_id, persistent=True)
        self._client.on_connect, self._client.on_subscribe = self._on_connect, self._on_subscribe
        self._client.on_message, self._client.on_unsubscribe = self._on_message, self._on_unsubscribe
        self._held: list[Message] = []
        self._unacknowledged: list[tuple[int, int]] = []
        self._requested: set[str] = set()
        self._awaited: set[int | None] = set()
        self._retry_at = 0.0
        self._last_arrival = time.monotonic()
        self._leaving = False
        self.broker_problem: str | None = "not connected yet"
        self.sink_problem: str | None = None

    @property
    def idle_seconds(self) -> float:
        """How long it has been subscribed with nothing to store; zero during a backlog or an outage."""
        return 0.0 if self._held or self.broker_problem else time.monotonic() - self._last_arrival

    def leave(self) -> None:
        """For retiring a worker only: give up the subscriptions, while still taking what is queued."""
        self._leaving = True

    def _note(self, problem: str) -> None:
        if problem != self.broker_problem:
            logger.warning("MQTT %s: %s. Trying again.", self._broker, problem)
        self.broker_problem = problem

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._note(f"{reason}; check TIMBERWATCH_MQTT_USERNAME and TIMBERWATCH_MQTT_PASSWORD")

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[Any], _properties: Any) -> None:
        if any(reason.value != 1 for reason in reasons):
            self._note(_REFUSED)
        else:
            self._on_unsubscribe(_client, _data, mid, reasons, _properties)

    def _on_unsubscribe(self, _client: Client, _data: Any, mid: int, _reasons: list[Any], _properties: Any) -> None:
        self._awaited.discard(mid)
        if not self._awaited:
            self.broker_problem, self._last_arrival = None, time.monotonic()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(a topic that is not UTF-8)"
        self._held.append(Message(topic, bytes(message.payload), message.retain, time.time_ns() // 1000))
        self._unacknowledged.append((message.mid, message.qos))

    def _connect(self) -> bool:
        # Packet numbers belong to the old connection. The broker sends those messages again.
        self._unacknowledged, self._requested, self._awaited = [], set(), set()
        self.broker_problem = self.broker_problem or "the connection was lost"
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE_SECONDS)
        except OSError as error:
            self._note(str(error))
            return False
        return True

    def _subscribe(self) -> None:
        new = [self._prefix + topic for topic in self._filters() if self._prefix + topic not in self._requested]
        if new and self._client.is_connected():
            self._requested.update(new)
            request = self._client.unsubscribe(new) if self._leaving else self._client.subscribe([(t, 1) for t in new])
            self._awaited.add(request[1])

    def _readable(self, seconds: float) -> bool:
        socket: Any = self._client.socket()
        if socket is None:
            return False
        return bool((self._broker.tls and socket.pending()) or select.select([socket], [], [], seconds)[0])

    def _receive(self) -> None:
        """Read until a batch is full or due, or the broker falls silent."""
        client, held = self._client, self._held
        due, full = time.monotonic() + BATCH_SECONDS, min(len(held) + BATCH_SIZE, MOST_HELD)
        while (count := len(held)) < full and not client.loop_read() and time.monotonic() < due:
            if len(held) == count and not self._readable(
                _LULL_SECONDS if held and not self.sink_problem else BATCH_SECONDS
            ):
                break

    def _store(self) -> None:
        if not self._held or time.monotonic() < self._retry_at:
            return
        try:
            self._sink(self._held)
        except Exception as error:  # Whatever went wrong, the messages stay unacknowledged.
            problem = str(error).partition("\n")[0] or type(error).__name__
            if problem != self.sink_problem:
                logger.warning("Readings cannot be stored (%s). They are held back until they can.", problem)
            self.sink_problem, self._retry_at = problem, time.monotonic() + _RETRY_SECONDS
            return
        for mid, qos in self._unacknowledged:
            if self._client.ack(mid, qos):
                break
        self._held, self._unacknowledged, self.sink_problem, self._last_arrival = [], [], None, time.monotonic()

    def run(self, stop: threading.Event) -> None:
        """Work until `stop` is set. The session and its subscriptions stay with the broker, which queues meanwhile."""
        client, connect_at = self._client, 0.0
        while not stop.is_set():
            if client.socket() is None:
                self.broker_problem = self.broker_problem or "the connection was lost"
                self._unacknowledged = []
                self._store()
                if stop.wait(max(0.0, connect_at - time.monotonic())):
                    break
                connect_at = time.monotonic() + _RETRY_SECONDS
                if not self._connect():
                    continue
            self._subscribe()
            self._receive()
            # Mosquitto confirms a subscription only after the whole backlog, but arrivals show that it stands.
            if self._unacknowledged and not self._leaving and self.broker_problem != _REFUSED:
                self.broker_problem = None
            self._store()
            if client.want_write():
                client.loop_write()
            client.loop_misc()
            if len(self._held) >= MOST_HELD:
                stop.wait(BATCH_SECONDS)
        self._retry_at = 0.0
        self._store()
        client.disconnect()
