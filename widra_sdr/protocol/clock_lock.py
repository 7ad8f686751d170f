"""Follows the initiator's clock from the arrival times of its requests."""

from collections import deque

# The slope comes from about a second of requests, over which a crystal is steady.
_HISTORY = 48
_SHORTEST_SPAN_S = 0.02
_WORST_RATE_ERROR = 100e-6


class ClockLock:
    """A straight line from the schedule's time to the time a request arrives in our clock.

    Args:
        tolerance_s: a request further than this from the line means that a clock jumped, and restarts it.
    """

    def __init__(self, tolerance_s: float) -> None:
        self._tolerance_s = tolerance_s
        self._points: deque[tuple[float, float]] = deque(maxlen=_HISTORY)
        self._slope = 1.0

    def __bool__(self) -> bool:
        return bool(self._points)

    def drop(self) -> None:
        self._points.clear()

    def predict_s(self, scheduled_s: float) -> float:
        """When the request scheduled for `scheduled_s` will arrive."""
        last_scheduled_s, last_arrival_s = self._points[-1]
        return last_arrival_s + self._slope * (scheduled_s - last_scheduled_s)

    def update(self, scheduled_s: float, arrival_s: float, slope_by_cfo: float) -> None:
        """Take one request. One crystal drives carrier and clock, so its CFO gives the slope at once."""
        if self._points:
            allowed_s = self._tolerance_s + _WORST_RATE_ERROR * (scheduled_s - self._points[-1][0])
            if abs(arrival_s - self.predict_s(scheduled_s)) > allowed_s:
                self.drop()
        self._points.append((scheduled_s, arrival_s))
        first_scheduled_s, first_arrival_s = self._points[0]
        span_s = scheduled_s - first_scheduled_s
        self._slope = (arrival_s - first_arrival_s) / span_s if span_s > _SHORTEST_SPAN_S else slope_by_cfo
