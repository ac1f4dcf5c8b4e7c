"""The field page: plain HTML and JavaScript that queue entries on the device."""

__all__: list[str] = []
