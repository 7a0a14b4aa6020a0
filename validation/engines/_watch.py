"""What passes between runs under way and the thread that waits for them."""

import dataclasses


class Stopped(Exception):
    """The caller asked for the runs to stop."""


@dataclasses.dataclass
class Watch:
    """An engine writes here about ten times a second, and then looks whether it should stop.

    Attributes:
        stop: Set by the caller, to end the runs.
        finished: The number of runs that have ended.
        under_way: A rough number of runs that the work on the others amounts to.
        time: The time that the furthest of those has reached.
    """

    stop: bool = False
    finished: int = 0
    under_way: float = 0.0
    time: float = 0.0

    def report(self, under_way: float, time: float) -> None:
        self.under_way, self.time = under_way, time
        if self.stop:
            raise Stopped
