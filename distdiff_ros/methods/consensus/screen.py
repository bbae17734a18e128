"""One link's samples: which are fit for the law, how old they are, and where the others lead.

A sample is *near* if it is within a gate around the robot's own x_0. One that is not may be wild,
so it is held back. If more follow it along a line, they are a *run*: the link really is elsewhere.
"""

from collections.abc import Callable
from operator import le, sub

from distdiff_ros.link import Link, Sample
from distdiff_ros.maths import wrap
from distdiff_ros.settings import Settings
from distdiff_ros.wire import Refused

GATE_SCATTERS = 6.0  # the gate is the tolerance of `tracking`, and this many times the scatter
WIDEST_GATE = 100.0  # tolerances, so that a stream of nonsense cannot open it for itself
SCATTER_WEIGHT, AGE_WEIGHT = 0.05, 0.02  # of each sample, and each tick, in the running means
RUN_SAMPLES, RUN_TIMEOUTS = 3, 0.25  # the least that a run has, and lasts
STALE = 3.0  # a sample that is this many times older than usual would only hold the robot back


class Screen:
    """One link's gate."""

    def __init__(self, link: Link, settings: Settings, at_rest: list[float]) -> None:
        self.usable: Sample | None = None  # the newest that the law may use
        self.mean_age = settings.period  # of the samples that it has used
        self.held_back = 0  # how many samples running have not been near
        self._link, self._settings, self._at_rest = link, settings, at_rest
        self._scatter = [0.0] * settings.width  # the mean surprise of a sample, on each axis
        # x_0 − y of the newest sample that was no lone outlier, and of the newest that was near
        self.errors = self._near_errors = [0.0] * settings.width
        self._run: list[Sample] = []  # its first sample and its last
        self._length, self._age_weight = 0, 1.0
        self._breaks = 0  # how many samples running have not been in line with those before

    def far_axes(self, errors: list[float], tolerances: Callable[[], list[float]]) -> list[int]:
        """Return the axes on which a sample is outside the gate."""
        if all(map(le, map(abs, errors), self._at_rest)):  # as nearly always
            return []
        gates = self._gates(tolerances())
        return [axis for axis, gate in enumerate(gates) if abs(errors[axis]) > gate]

    def accept(self, sample: Sample, errors: list[float]) -> None:
        """Take a sample that is near."""
        if self.usable and 0 < self.held_back < RUN_SAMPLES:
            self._drop()
        scatter = self._scatter
        for axis, change in enumerate(map(sub, errors, self._near_errors)):
            scatter[axis] += SCATTER_WEIGHT * (abs(change) - scatter[axis])
        self.errors = self._near_errors = errors
        self.usable, self.held_back, self._length = sample, 0, 0

    def hold_back(self, sample: Sample, lasting: float = RUN_TIMEOUTS) -> bool:
        """Take a sample that is not near, and return whether it continues a run of `lasting`."""
        timeout, run = self._settings.timeout, self._run
        self.held_back += 1
        if not (self._length and 0 < sample.stamp - run[1].stamp < timeout):
            self._run, self._length, self._breaks = [sample, sample], 1, 0
        elif self._length > 1 and not self._is_in_line(sample):
            self._run, self._length, self._breaks = [run[1], sample], 2, self._breaks + 1
            if self._breaks >= RUN_SAMPLES:  # a neighbour that restarts breaks its line only twice
                self._drop()
        else:
            run[1], self._length, self._breaks = sample, self._length + 1, 0
        return self._length >= RUN_SAMPLES and self.span() >= lasting * timeout

    def velocity(self, axis: int, expected: float, is_smooth: bool) -> float:
        """Return the run's velocity, or as near to the `expected` one as its noise allows."""
        declared = 0.0 if is_smooth else 2 * self._settings.noise_bound[axis]
        noise = max(declared, self._scatter[axis]) / self.span()
        slope = self._rise(self._run[0], self._run[1], axis) / self.span()
        return min(max(expected, slope - noise), slope + noise)

    def forget(self) -> None:
        """Drop the samples, since the robot's x_0 has moved."""
        self.errors = self._near_errors = [0.0] * len(self.errors)
        self.usable, self.held_back, self._length = None, 0, 0

    def is_fresh(self, age: float, is_new: bool) -> bool:
        """Return whether the usable sample is young enough at this age, and if so count it."""
        if not is_new and age > STALE * self.mean_age + self._settings.period:
            return False
        if (weight := self._age_weight) > AGE_WEIGHT:
            self._age_weight /= 1 + weight  # 1, 1/2, 1/3, …
        self.mean_age += weight * (age - self.mean_age)
        return True

    def span(self) -> float:
        """Return how long the run has lasted."""
        return self._run[1].stamp - self._run[0].stamp

    def _gates(self, tolerances: list[float]) -> list[float]:
        return [
            min(least + GATE_SCATTERS * scatter, WIDEST_GATE * least)
            for least, scatter in zip(tolerances, self._scatter, strict=True)
        ]

    def _drop(self) -> None:
        text = 'sends wild samples, which are not used. Check its source, or raise noise_bound.'
        self._link.refuse(Refused('outliers', text), self._link.used)

    def _rise(self, first: Sample, last: Sample, axis: int) -> float:
        rise = last.values[axis] - first.values[axis]
        return wrap(rise) if axis == self._settings.yaw else rise

    def _is_in_line(self, sample: Sample) -> bool:
        first, last = self._run
        ahead, in_line = (sample.stamp - last.stamp) / self.span(), True
        for axis, gate in enumerate(self._gates(self._at_rest)):
            miss = abs(self._rise(last, sample, axis) - ahead * self._rise(first, last, axis))
            self._scatter[axis] += SCATTER_WEIGHT * (min(miss, gate) - self._scatter[axis])
            in_line = in_line and miss <= gate
        return in_line
