"""Sending the messages that wait, through Apprise and on MQTT."""

import logging
import os
import re
import time
from urllib.parse import quote

import apprise
from sqlmodel import col, select

from ingest import BrokerAddress
from models.errors import InputError
from models.site import Recipient, Site
from monitor import clock
from monitor.store import Database
from monitor.store.tables import Notification

logger = logging.getLogger(__name__)
GIVE_UP_AFTER = 7 * clock.DAY
_FIRST_RETRY = 5 * clock.SECOND
_BROKER_SECONDS = 5
_TYPES = {"info": apprise.NotifyType.INFO, "warning": apprise.NotifyType.WARNING, "urgent": apprise.NotifyType.FAILURE}
# Apprise's own log can quote an address, secrets and all.
logging.getLogger("apprise").disabled = True


def _address(recipient: Recipient) -> str:
    def secret(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"the environment has no {match[1]}. Set it for the server.")
        return os.environ[match[1]] if match[0] == recipient.url else quote(os.environ[match[1]], safe="/")

    return re.sub(r"\$\{(\w+)\}", secret, recipient.url)


def send(recipient: Recipient, title: str, body: str, severity: str = "info") -> None:
    """Send plain text now. The error never quotes the address."""
    services = apprise.Apprise()
    if not services.add(_address(recipient)):
        raise InputError("Apprise does not understand the url. Check it against Apprise's list of services.")
    if services[0].resolve_format(apprise.NotifyFormat.TEXT) == apprise.NotifyFormat.MARKDOWN:
        # Apprise escapes the body but not the title, which such a service may also render.
        title, body = "", f"{title}\n\n{body}"
    if not services.notify(body, title, _TYPES[severity], body_format=apprise.NotifyFormat.TEXT):
        raise InputError("the service could not be reached, or refused the message. Check the url and its secrets.")


def _publish(broker: BrokerAddress | None, topic: str, payload: str) -> None:
    if broker is None:
        raise InputError("this process has no broker. Give it --broker.")
    client, deadline = broker.client(), time.monotonic() + _BROKER_SECONDS
    try:
        client.connect(broker.host, broker.port)
        while not client.is_connected() and time.monotonic() < deadline and not client.loop(0.1):
            pass
        sent = client.publish(topic, payload, qos=1)
        while not sent.is_published():
            if time.monotonic() > deadline or client.loop(0.1):
                raise TimeoutError("no acknowledgement")
    except (OSError, RuntimeError) as error:
        raise InputError(f"the broker did not take it ({error}). Check the broker.") from None
    finally:
        client.disconnect()


def deliver(database: Database, site: Site, broker: BrokerAddress | None, now: int) -> None:
    """Send what is due. One worker at a time does so; a crash between sending and noting it sends that one again."""
    due = select(Notification).where(Notification.site == site.id, col(Notification.due) <= now)
    with database.claim(site.id, "delivery") as mine:
        if not mine:
            return
        with database.read() as session:
            waiting = list(session.exec(due.order_by(col(Notification.attempts), col(Notification.created)).limit(200)))
        recipients, problems = {recipient.name: recipient for recipient in site.recipients}, {}
        for message in waiting:
            # One failure stands for the rest of that recipient's messages, so that a dead server delays nobody else.
            channel = message.recipient, message.topic is None
            try:
                if channel in problems:
                    pass
                elif message.topic:
                    _publish(broker, message.topic, message.body)
                elif message.recipient in recipients:
                    send(recipients[message.recipient], message.title, message.body, message.severity)
                else:
                    raise InputError("the recipient is no longer in the site file.")
            except InputError as error:
                problems[channel] = str(error)
                logger.warning("A message to %s was not delivered: %s", message.recipient, error)
            message.problem, message.attempts = problems.get(channel), message.attempts + 1
            if message.problem is None:
                message.sent, message.due = clock.now(), None
            else:
                wait = min(_FIRST_RETRY * 2 ** min(message.attempts - 1, 10), clock.HOUR)
                message.due = now + wait if now - message.created < GIVE_UP_AFTER else None
            with database.write() as session:
                session.merge(message)
