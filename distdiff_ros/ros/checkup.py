"""What observer_node's diagnostic says: the observer's own diagnosis, and what only ROS shows."""

import math
from collections.abc import Mapping

from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.observer import Observer
from distdiff_ros.settings import Settings

from .inputs.input import Input

OVERRUN_SHARE, OVERRUN_REPORTS = 0.9, 3  # fewer of its ticks, this many reports running
NO_LINKS = 'Set neighbors or leader_topic.'


def stopped(settings: Settings) -> Diagnosis:
    """Return a node's last diagnostic."""
    values = _describe(settings) | {'tick rate (Hz)': '0.0'}
    return Diagnosis({('', 'stopped'): 'this node was stopped.'}, values, {})


def _describe(settings: Settings) -> dict[str, str]:
    """Return the values by which a viewer can read the node's topics."""
    return {
        'method': settings.method,
        'axes': ','.join(settings.axes),
        'order': str(settings.order),
        'frame_id': settings.frame_id,
        'leader': settings.leader_link,
        'leader type': settings.leader_type,
    }


def _snapshot(observer: Observer) -> dict[str, str]:
    """Return the outputs of the moment, so that a viewer of a team needs no other topic."""
    values = {} if observer.age is None else {'age (s)': f'{observer.age:.3f}'}
    for key, table, digits in ('estimate', observer.estimate, 12), ('sigma', observer.sigma, 3):
        if table is not None:
            values[key] = ', '.join(f'{x:.{digits}g}' for x in table.ravel().tolist())
    return values


class Checkup:
    """Counts ticks and messages from one examination to the next."""

    def __init__(self, simulated: bool) -> None:
        self.ticks = 0
        self.live: list[str] = []  # the links that brought anything before the last examination
        self._simulated = simulated
        self._since = math.inf  # the node's time at the last examination
        self._overruns = self._slow_reports = 0
        self._counts: dict[str, tuple[int, int]] = {}  # each link's received and dropped

    def examine(
        self, settings: Settings, observer: Observer, links: Mapping[str, Input], now: float
    ) -> Diagnosis:
        """Return what is wrong, and the values."""
        elapsed = now - self._since if now > self._since else math.inf
        found = observer.diagnose()
        found = found._replace(values=_describe(settings) | _snapshot(observer) | found.values)
        self.live = []
        for name, link in sorted(links.items(), key=lambda item: item[0] != settings.leader_link):
            if name in found.links:
                self._examine_link(name, link, elapsed, found)
            elif fault := link.inspect(silent=True):  # it matches a pattern, so it may be silent
                found.problems[name, 'fault'] = fault
        if not found.links:
            fix = 'No robot that matches `neighbors` is heard.' if settings.neighbors else NO_LINKS
            found.problems['', 'silent'] = f'this node hears nobody. {fix}'
        self._counts = {name: counts for name, counts in self._counts.items() if name in links}
        self._examine_pace(settings.period, elapsed, found)
        self._since, self.ticks = now, 0
        return found

    def _examine_link(self, name: str, link: Input, elapsed: float, found: Diagnosis) -> None:
        state = found.links[name]
        dropped, before = state.dropped + link.refused, self._counts.get(name, (0, 0))
        self._counts[name] = link.received, dropped
        received, refused = max(link.received - before[0], 0), dropped - before[1]
        if received:
            self.live.append(name)
        found.values[f'{name} rate (Hz)'] = f'{received / elapsed:.1f}'
        found.values[f'{name} age (s)'] = f'{state.age:.3f}'
        found.values[f'{name} dropped samples'] = str(dropped)
        found.values[f'{name} clock offset (s)'] = f'{state.offset + 0.0:.3f}'
        fault = link.inspect(state.silent)
        if any((name, kind) in found.problems for kind in ('mismatch', 'malformed')):
            return  # the observer has named the cause
        if fault:
            found.problems[name, 'fault'] = fault
        elif refused > max(received / 2, 2) and not state.is_observer:
            found.problems[name, 'dropped'] = (
                f'{name} sends samples that are not finite, or whose stamps are repeated or '
                'stale. Check its source.'
            )
        elif state.silent:
            found.problems[name, 'silent'] = (
                f'{name} is silent. Check its name, that its node runs and has a path to the '
                'leader, and the network.'
            )

    def _examine_pace(self, period: float, elapsed: float, found: Diagnosis) -> None:
        rate, wanted = self.ticks / elapsed, 1 / period
        missed = max(round(elapsed * wanted) - self.ticks, 0) if elapsed < math.inf else 0
        self._overruns += missed
        slow = missed and rate < OVERRUN_SHARE * wanted
        self._slow_reports = self._slow_reports + 1 if slow else 0
        found.values.update({'tick rate (Hz)': f'{rate:.1f}', 'overruns': str(self._overruns)})
        if self._slow_reports >= OVERRUN_REPORTS:
            other = 'publish /clock more often' if self._simulated else 'run fewer robots here'
            found.problems['', 'overrun'] = (
                f'overrun: {rate:.0f} of {wanted:.0f} ticks a second are made. '
                f'Raise `period`, or {other}.'
            )
