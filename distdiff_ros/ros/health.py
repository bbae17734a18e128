"""Say how observer_node is doing: its status, and once a second its diagnostic and warnings."""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import String

from distdiff_ros.diagnosis import Diagnosis

from .raw import LATCHED

THROTTLE = 30.0  # seconds before a warning is logged again
START_UP = 10.0  # seconds in which the following kinds of problem are not logged
NORMAL_AT_START = ('silent', 'pose', 'beacon')
SYMPTOMS = ('silent', 'overrun')  # kinds of problem that are told after any other


class Health:
    """Says when a report is due, and makes it known."""

    def __init__(self, node: Node, simulated: bool) -> None:
        self._node, self._simulated = node, simulated
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._started = time.monotonic()
        self._second, self._reported = 0, math.inf  # of the last report: the wall's, and our time
        self._logged: dict[tuple[str, str], float] = {}
        self._status_publisher = node.create_publisher(String, 'observer/status', LATCHED)
        self._status = 'waiting'
        self._status_publisher.publish(String(data=self._status))

    def set_status(self, status: str) -> None:
        """Publish and log the status, if it is new."""
        if status != self._status:
            self._status = status
            self._status_publisher.publish(String(data=status))
            self._node.get_logger().info(status)

    def wait_until_heard(self, seconds: float) -> None:
        """Give reliable subscribers up to this long to acknowledge the status."""
        self._status_publisher.wait_for_all_acked(Duration(seconds=seconds))

    def is_due(self, now: float) -> bool:
        """Return whether the wall clock has begun a second, or a fast simulation has run for one.

        By the wall's whole seconds, the reports of a team show one moment.
        """
        return int(time.time()) != self._second or (self._simulated and now >= self._reported + 1)

    def report(self, diagnosis: Diagnosis, now: float) -> None:
        """Log what is newly wrong, and publish it all."""
        if self._second:  # the first tick meets messages that waited while the node was made
            self._log(diagnosis, time.monotonic())
        self._second, self._reported = int(time.time()), now
        self.publish(diagnosis)

    def publish(self, diagnosis: Diagnosis) -> None:
        """Publish one diagnostic, if anybody listens."""
        if not self._publisher.get_subscription_count():
            return
        ranked = sorted(diagnosis.problems, key=lambda key: key[1] in SYMPTOMS)
        status, text = self._status, ' '.join(diagnosis.problems[key] for key in ranked)
        level = DiagnosticStatus.WARN if text or status != 'tracking' else DiagnosticStatus.OK
        report = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status == 'lost' else level,
            name=self._node.get_fully_qualified_name(),
            hardware_id=self._node.get_namespace(),
            message=f'{status}: {text}' if text else status,
            values=[KeyValue(key=key, value=value) for key, value in diagnosis.values.items()],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, diagnosis: Diagnosis, wall: float) -> None:
        self._logged = {key: at for key, at in self._logged.items() if wall < at + THROTTLE}
        for key, problem in diagnosis.problems.items():
            is_normal = key[1] in NORMAL_AT_START and wall < self._started + START_UP
            if not is_normal and key not in self._logged:
                self._logged[key] = wall
                self._node.get_logger().warning(problem)
