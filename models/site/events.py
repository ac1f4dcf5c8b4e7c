"""What was done on site, as recorded in the site file or from the field."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.errors import InputError
from models.site.fields import Folded, Milestone, Moment, Name, Table, quantity

EventKind = Literal["milestone", "shim", "joint_reset", "rezero", "exclusion", "note"]
# For each kind: the keys it needs, and those it may have.
_KEYS = {
    "milestone": ({"level", "milestone"}, set()),
    "shim": ({"stack", "level", "thickness"}, set()),
    "joint_reset": ({"joint"}, {"amount"}),
    "rezero": ({"sensor"}, set()),
    "exclusion": ({"sensor"}, {"until"}),
    "note": ({"note"}, {"stack", "level", "joint", "sensor"}),
}


class Event(Table):
    """A reset's `amount` is the closing travel it gave back; without one the joint is as when installed."""

    kind: Annotated[EventKind, Folded]
    time: Moment
    stack: Name | None = None
    level: Name | None = None
    milestone: Milestone | None = None
    thickness: Annotated[float, quantity("length", "0 mm", "200 mm")] | None = None
    joint: Name | None = None
    amount: Annotated[float, quantity("length", "-1000 mm", "1000 mm")] | None = None
    sensor: Name | None = None
    until: Moment = None
    note: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")] | None = None

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, optional = _KEYS[self.kind]
        given = {key for key, value in self if value is not None} - {"kind", "time"}
        if missing := needed - given:
            raise InputError(f"a {self.kind} event needs {' and '.join(sorted(missing))}. Add it.")
        if extra := given - needed - optional - {"note"}:
            raise InputError(f"a {self.kind} event takes no {' or '.join(sorted(extra))}. Remove it.")
        return self
