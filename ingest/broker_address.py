"""Where a broker is and how to sign in to it."""

import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from models.errors import InputError


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(cls, url: str, environment: Mapping[str, str]) -> "BrokerAddress":
        """From mqtt://host:port or mqtts://, with TIMBERWATCH_MQTT_USERNAME, _PASSWORD, _CA, _CERT and _KEY."""
        try:
            parts = urlsplit(url)
            port = parts.port or {"mqtt": 1883, "mqtts": 8883}[parts.scheme]
        except (KeyError, ValueError):
            parts = urlsplit("")
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
            raise InputError("--broker: not a broker's address. Write mqtt://host:1883, or mqtts://host:8883 for TLS.")
        if parts.password:
            raise InputError("--broker: other users can see a password here. Put it in TIMBERWATCH_MQTT_PASSWORD.")
        user, password, authority, certificate, key = (
            environment.get(f"TIMBERWATCH_MQTT_{name}") or None
            for name in ("USERNAME", "PASSWORD", "CA", "CERT", "KEY")
        )
        tls = None
        if parts.scheme == "mqtts":
            try:
                tls = ssl.create_default_context(cafile=authority)
                if certificate:
                    tls.load_cert_chain(certificate, key)
            except OSError as error:
                raise InputError(f"TIMBERWATCH_MQTT_CA, _CERT or _KEY: {error}. Name readable PEM files.") from None
        return cls(parts.hostname, port, unquote(parts.username or "") or user, password, tls)

    def client(self, client_id: str = "", *, persistent: bool = False) -> Client:
        """A client that is not yet connected. A persistent one keeps its session and acknowledges by hand."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not persistent, manual_ack=persistent)
        if self.username:
            client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}"
