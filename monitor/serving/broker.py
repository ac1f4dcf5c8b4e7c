"""The embedded broker. amqtt acknowledges from memory, so it suits trials; a real site should use Mosquitto."""

import asyncio
import hmac
import logging
import os
import secrets
import threading
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin

from ingest import BrokerAddress
from monitor.serving.ports import listen, own_address

USERNAME = "timberwatch"
PASSWORD_FILE = "broker-password"
_TIMEOUT_SECONDS = 15


class Doorman(BaseAuthPlugin):  # type: ignore[misc]
    """amqtt loads plugins by name and gives them plain settings, so the check is found by its key."""

    checks: dict[str, Callable[[Any], bool]] = {}  # noqa: RUF012

    @dataclass
    class Config:
        key: str = ""

    async def authenticate(self, *, session: Any) -> bool:
        return self.checks[self.config.key](session)


def _password(data: Path) -> str:
    file = data / PASSWORD_FILE
    if not file.exists():
        data.mkdir(parents=True, exist_ok=True)
        with open(file, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as private:
            private.write(secrets.token_urlsafe(18))
    return file.read_text().strip()


class EmbeddedBroker:
    """It lets publishers in only while the ingest listens, since it would acknowledge their messages and drop them."""

    def __init__(self, host: str, port: int | None, data: Path, ingest_id: str) -> None:
        with listen(host, port, 1883, "--broker-port") as probe:
            port = int(probe.getsockname()[1])
        self.address = BrokerAddress(own_address(host), port, USERNAME, _password(data))
        self.is_listened_to: Callable[[], bool] = lambda: False
        self._ingest_id, self._loop = ingest_id, asyncio.new_event_loop()
        Doorman.checks[str(port)] = self._admits
        for noisy in ("amqtt", "transitions"):
            logging.getLogger(noisy).setLevel(logging.CRITICAL)
        self._loop.set_exception_handler(lambda _loop, _context: None)
        threading.Thread(target=self._loop.run_forever, name="broker", daemon=True).start()
        bind = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        settings = {
            "listeners": {"default": {"type": "tcp", "bind": bind}},
            "plugins": {f"{__name__}.Doorman": {"key": str(port)}},
        }
        self._broker = self._run(self._start(settings))

    def _admits(self, session: Any) -> bool:
        knows_password = hmac.compare_digest(str(session.password).encode(), str(self.address.password).encode())
        return (
            knows_password
            and session.username == USERNAME
            and (session.client_id == self._ingest_id or self.is_listened_to())
        )

    def _run(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(_TIMEOUT_SECONDS)

    @staticmethod
    async def _start(settings: dict[str, Any]) -> Any:
        broker = Broker(settings)
        await broker.start()
        return broker

    def stop_taking(self) -> None:
        """Read no more from publishers, so that what was acknowledged can drain. They send the rest again later."""

        async def pause() -> None:
            for name, (_, handler) in self._broker.sessions.items():
                if name != self._ingest_id and handler is not None and handler.writer is not None:
                    handler.writer._writer.transport.pause_reading()

        self.is_listened_to = lambda: False
        self._run(pause())

    def stop(self) -> None:
        """Close at once. amqtt's own shutdown could acknowledge more messages that nobody would store."""

        async def close() -> None:
            for server in self._broker._servers.values():
                server.instance.close()
            for _, handler in self._broker.sessions.values():
                if handler is not None and handler.writer is not None:
                    handler.writer._writer.transport.abort()
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(0.05)

        self._run(close())
        self._loop.call_soon_threadsafe(self._loop.stop)
