"""Once a second, say how observer_node is doing: on /diagnostics, and in the log if it is ill."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from .._core.batch import Batch
from .._core.cascade import Cascade
from .._core.links import Links
from .._core.routes import NO_ROUTE
from .._core.settings import Settings
from .inputs import Input

INTERVAL = 1.0  # seconds between reports
THROTTLE = 30.0  # seconds before a warning is logged again
START_UP = 10.0  # seconds in which silent links are normal, and are not logged
OVERRUN_SHARE, OVERRUN_REPORTS = 0.9, 3  # fewer of its ticks, this many reports running
LARGE_OFFSET = 0.02  # seconds


class Health:
    """Counts ticks, and reports."""

    def __init__(self, node: Node, settings: Settings, simulated: bool) -> None:
        self._node, self._settings, self._simulated = node, settings, simulated
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._started = time.monotonic()
        self._due = -math.inf
        self._since = math.inf  # the node's time at the last report
        self._ticks = self._overruns = self._slow_reports = 0
        self._counts: dict[str, tuple[int, int]] = {}
        self._logged: dict[tuple[str, str], float] = {}

    def tick(self, batch: Batch, inputs: Sequence[Input], now: float) -> None:
        """Count a tick, and report if it is time."""
        self._ticks += 1
        wall = time.monotonic()
        if wall < self._due:
            return
        elapsed = now - self._since if now > self._since else math.inf
        self._due = self._due + INTERVAL if wall < self._due + INTERVAL / 2 else wall + INTERVAL
        problems, values = self._pace(elapsed)
        for link, source in zip(batch.links, inputs, strict=True):
            self._link(link, source, now, elapsed, problems, values)
        self._counts = {s.topic: self._counts[s.topic] for s in inputs}
        if not inputs:
            problems['', 'silent'] = 'this node hears nobody. Set neighbors or leader_topic.'
        self._since, self._ticks = now, 0
        self._log(problems, wall)
        if self._publisher.get_subscription_count():
            self._publish(batch.status(0, now), list(problems.values()), _filter(batch) | values)

    def _pace(self, elapsed: float) -> tuple[dict[tuple[str, str], str], dict[str, str]]:
        rate, wanted = self._ticks / elapsed, 1 / self._settings.period
        missed = max(round(elapsed * wanted) - self._ticks, 0) if elapsed < math.inf else 0
        self._overruns += missed
        slow = missed and rate < OVERRUN_SHARE * wanted
        self._slow_reports = self._slow_reports + 1 if slow else 0
        problems = {}
        if self._slow_reports >= OVERRUN_REPORTS:
            other = 'publish /clock more often' if self._simulated else 'run fewer robots here'
            problems['', 'overrun'] = (
                f'overrun: {rate:.0f} of {wanted:.0f} ticks a second are made. '
                f'Raise `period`, or {other}.'
            )
        return problems, {'tick rate (Hz)': f'{rate:.1f}', 'overruns': str(self._overruns)}

    def _link(
        self,
        link: Links,
        source: Input,
        now: float,
        elapsed: float,
        problems: dict[tuple[str, str], str],
        values: dict[str, str],
    ) -> None:
        topic, silent, offset = source.topic, not link.alive(now), link.offset
        dropped = link.dropped + source.refused
        before = self._counts.get(topic, (0, 0))
        self._counts[topic] = source.received, dropped
        received, refused = max(source.received - before[0], 0), dropped - before[1]
        if fault := source.inspect(silent):
            problems[topic, 'fault'] = fault
        elif refused > max(received / 2, 2):
            problems[topic, 'dropped'] = (
                f'{topic} sends samples that are not finite, or whose stamps are repeated or '
                'stale. Check its source.'
            )
        elif silent:
            problems[topic, 'silent'] = (
                f'{topic} is silent. Check its name, that its node runs and has a path to the '
                'leader, and the network.'
            )
        if abs(offset) > LARGE_OFFSET and not silent:
            problems[topic, 'clock'] = (
                f'{topic} has a clock offset of {-offset:+.3f} s, which is allowed for. '
                'Synchronise the clocks for the best accuracy.'
            )
        values[f'{topic} rate (Hz)'] = f'{received / elapsed:.1f}'
        values[f'{topic} age (s)'] = f'{link.age(now):.3f}'
        values[f'{topic} dropped samples'] = str(dropped)
        values[f'{topic} clock offset (s)'] = f'{0.0 - offset:.3f}'

    def _log(self, problems: dict[tuple[str, str], str], wall: float) -> None:
        self._logged = {key: at for key, at in self._logged.items() if wall < at + THROTTLE}
        for key, problem in problems.items():
            if key not in self._logged and (key[1] != 'silent' or wall > self._started + START_UP):
                self._logged[key] = wall
                self._node.get_logger().warning(problem)

    def _publish(self, status: str, problems: list[str], values: dict[str, str]) -> None:
        level = DiagnosticStatus.WARN if problems or status != 'tracking' else DiagnosticStatus.OK
        report = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status == 'lost' else level,
            name=self._node.get_fully_qualified_name(),
            hardware_id=self._node.get_namespace(),
            message=f'{status}: {" ".join(problems)}' if problems else status,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)


def _filter(batch: Batch) -> dict[str, str]:
    """Describe the update law's own state."""
    per_axis, values = {'residual': batch.residual}, {}
    if isinstance(batch, Cascade):
        per_axis['noise'] = [axis.tuning.noise for axis in batch.axes]
        per_axis['time constant (s)'] = [axis.tuning.tau for axis in batch.axes]
        hops = batch.relay.routers[0].hops
        values['hops'] = 'none' if hops == NO_ROUTE else str(hops)
        values['outliers'] = f'{batch.outliers:.0f}'
    return values | {key: ', '.join(f'{x:.3g}' for x in axes) for key, axes in per_axis.items()}
