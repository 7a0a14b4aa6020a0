"""One line of a benchmark's report."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Measurement:
    """Our cost beside another's.

    Attributes:
        name: What was measured.
        ours: Our cost.
        peer: The cost that it is compared with, or None if there is none or it could not be run.
        unit: The unit of both.
        ratio: As a rule ``peer / ours``, so that more is better. None without a peer.
        target: The least ratio that we aim for, if there is one.
        note: How it was measured, or how to install a missing peer.
    """

    name: str
    ours: float
    peer: float | None
    unit: str
    ratio: float | None
    target: float | None
    note: str
