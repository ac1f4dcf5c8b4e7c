"""SenML in JSON (RFC 8428). Base fields hold until replaced, and times below 2^28 count from now."""

from typing import Any

from ingest.files.numbers import is_reading_unit
from ingest.payloads.values import Arrival, Field, number
from models.errors import InputError

_ABSOLUTE_TIME = 2**28


def senml_fields(document: Any, arrival: Arrival) -> list[Field]:
    """A record in a unit that no sensor measures is named name/unit, since one name may carry several quantities."""
    if not isinstance(document, list) or not all(isinstance(record, dict) for record in document):
        raise InputError("SenML is a list of records. Check the gateway's format.")
    base: dict[str, Any] = {}
    fields = []
    for record in document:
        if required := [key for key in record if key.endswith("_")]:
            raise InputError(f'the SenML field "{required[0][:20]}" must be understood, and is not. Leave it out.')
        base |= {key: record[key] for key in ("bn", "bt", "bu", "bv") if key in record}
        if "v" not in record:
            continue
        value, base_value, time, base_time = (
            number(x) for x in (record["v"], base.get("bv", 0), record.get("t", 0), base.get("bt", 0))
        )
        if value is None or base_value is None or time is None or base_time is None or not abs(time + base_time) < 1e11:
            raise InputError("a SenML value or time is not a usable number. Check the device.")
        seconds = time + base_time
        stamp = arrival.time(seconds) if seconds >= _ABSOLUTE_TIME else arrival.time(None) + round(seconds * 1e6)
        name, unit = f"{base.get('bn', '')}{record.get('n', '')}", str(record.get("u", base.get("bu", "")))
        fields.append(
            (name if not unit or is_reading_unit(unit) else f"{name}/{unit}", max(stamp, 0), value + base_value, unit)
        )
    return fields
