"""Named tokens, each for one site and one role."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from ingest.readings import from_microseconds
from models.errors import InputError, unknown
from models.results import Result
from monitor import clock
from monitor.store.tables import Token

ROLES = ("viewer", "field", "engineer")


@dataclass(frozen=True)
class Person:
    """Whoever holds a token. Each role may do all that the roles before it may."""

    name: str
    site: str
    role: str

    def may(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class TokenEntry(Result):
    name: str
    role: str
    created: datetime
    created_by: str
    revoked: datetime | None
    revoked_by: str | None


def _digest(secret: str) -> str:
    # The secret is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def list_tokens(session: Session, site: str) -> list[TokenEntry]:
    return [
        TokenEntry(
            **token.model_dump(include={"name", "role", "created_by", "revoked_by"}),
            created=from_microseconds(token.created),
            revoked=from_microseconds(token.revoked) if token.revoked else None,
        )
        for token in session.exec(select(Token).where(Token.site == site).order_by(col(Token.created)))
    ]


def create_token(session: Session, site: str, name: str, role: str, who: str) -> str:
    """Gives the secret, which cannot be had again."""
    if role not in ROLES:
        raise InputError(unknown("role", role, ROLES))
    if not (0 < len(name.strip()) <= 80 and name.isprintable()):
        raise InputError("a token's name needs 1 to 80 printable characters. Use the holder's name.")
    if any(token.name == name and not token.revoked for token in list_tokens(session, site)):
        raise InputError(f'"{name}" has a token already. Revoke it first, or choose another name.')
    secret = f"tw_{secrets.token_urlsafe(32)}"
    session.add(Token(digest=_digest(secret), site=site, name=name, role=role, created=clock.now(), created_by=who))
    return secret


def revoke_token(session: Session, site: str, name: str, who: str) -> None:
    live = {token.name: token for token in session.exec(select(Token).where(Token.site == site)) if not token.revoked}
    if name not in live:
        raise InputError(unknown("token", name, live) if live else "the site has no token to revoke.")
    live[name].revoked, live[name].revoked_by = clock.now(), who


def identify(session: Session, secret: str) -> Person | None:
    token = session.get(Token, _digest(secret))
    return Person(token.name, token.site, token.role) if token and not token.revoked else None
