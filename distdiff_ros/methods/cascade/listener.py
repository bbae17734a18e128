"""Which link is the leader, and the reports that a robot makes of its samples."""

import math

from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.link import Link, Sample
from distdiff_ros.methods.method import Samples
from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST
from distdiff_ros.wire import Report, new_report, pack_axes

from .source import Source
from .tuning import TUNING, lost_after


class Listener:
    """Makes this robot a source, whenever it hears the leader."""

    def __init__(self, name: float, settings: Settings) -> None:
        self.link: Link | None = None
        self.source = Source(settings)
        self._name, self._sequence = name, 0.0
        self._tracks = 0  # how many were begun on earlier leaders
        self._sending_since: dict[str, float] = {}
        self._epoch = 0.0  # the leader's stamp at the source's time 0
        self._time, self._heard, self._steps = -math.inf, -math.inf, 0

    def change(self, settings: Settings) -> None:
        """Take other links or bounds."""
        link, was = self.link, self.source.settings
        self.source.change(settings)
        self._sending_since = {k: v for k, v in self._sending_since.items() if k in settings.links}
        if link and (
            link.name not in settings.links or settings.leader_link not in ('', was.leader_link)
        ):
            self.link = None

    def report(self, samples: Samples, now: float) -> Report | None:
        """Filter the leader's samples, and return a report if they bring news."""
        new: list[Sample] = []
        for link, sample in samples:
            if self._is_leader(link, now) and link.admits(sample, now):
                self._add(link, sample, now, new)
        if not (self.link and any([self.source.take(sample) for sample in new])):  # noqa: C419
            return None
        source, clock = self.source, self.link.clock
        stage, axes = source.result(math.ulp(max(abs(clock.newest), abs(source.sample.stamp))))
        if not sum(map(abs, numbers := pack_axes(axes))) < LARGEST / 2:  # only nonsense gives this
            source.restart()
            return None
        self._sequence += 1
        original = source.sample.stamp + self._epoch
        stamp = min(original + clock.offset, now)
        order, timing = source.settings.order, (stamp, stamp - original, source.spacing)
        quality = stage, float(self._tracks + source.tracks), float(source.beyond_bound)
        return new_report(
            (1.0, self._name, self._sequence, order, *timing, *quality, axes, numbers)
        )

    def diagnose(self, diagnosis: Diagnosis, now: float) -> None:
        """Add what is known of the leader."""
        diagnosis.values.update(self.source.values())
        if link := self.link:
            for kind, text in self.source.problems(now - link.used).items():
                diagnosis.problems[link.name, kind] = f'{link.name} {text}'

    def _is_leader(self, link: Link, now: float) -> bool:
        """Return whether to filter this link. The present one is kept for as long as it sends.

        One that is not named as the leader's is first given time to show that it is an observer.
        """
        settings = self.source.settings
        if not link.is_leader:
            since = self._sending_since.setdefault(link.name, now) if link.may_be_leader else now
            if now < since + TUNING.patience_timeouts * settings.timeout:
                return False
        if self.link in (None, link):
            return True
        return now > self._heard + lost_after(settings.timeout, self.source.spacing)

    def _add(self, link: Link, sample: Sample, now: float, new: list[Sample]) -> None:
        """Add a sample to the `new`, on a time line that no step of the leader's clock breaks."""
        settings = self.source.settings
        if link is not self.link:
            self._tracks += self.source.tracks
            self.link, self.source, self._epoch = link, Source(settings), sample.stamp
            self._time = -math.inf
            new.clear()
        elif link.clock.steps != self._steps:
            self._epoch = sample.stamp - self._time - max(now - self._heard, settings.period)
        time, self._steps = sample.stamp - self._epoch, link.clock.steps
        if time < self._time + TUNING.bunched_periods * settings.period:
            if not new or time < self._time:
                return
            new.pop()
        self._time, self._heard = time, now
        new.append(Sample(time, *sample[1:]))
