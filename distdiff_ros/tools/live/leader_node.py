"""leader_node: publishes a sine or a recording, in place of a real leader."""

import time
from array import array
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64

from distdiff_ros import validate
from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES, check_origin
from distdiff_ros.maths import Floats
from distdiff_ros.methods import method_of
from distdiff_ros.methods.parsing import parse_values
from distdiff_ros.pose import UNKNOWN, Pose
from distdiff_ros.ros import messages
from distdiff_ros.ros.localhost import ALLOW_NETWORK, is_local
from distdiff_ros.ros.packing import DEPTH
from distdiff_ros.ros.raw import LATCHED, given_parameters
from distdiff_ros.ros.ticking import TickingNode
from distdiff_ros.rotation import about_z, rotate
from distdiff_ros.settings import WITH_LEADER, Settings
from distdiff_ros.tools.recordings.playback import SLACK, Playback
from distdiff_ros.tools.recordings.signals import Recording, Sine
from distdiff_ros.tools.team.leader import BAG_KEYS, SINE, TABLE_KEYS, parse_leader
from distdiff_ros.tools.team.names import LEADER, LEADER_TOPIC, START_TOPIC
from distdiff_ros.validate import within

PLAIN = ('noise', 'rate', 'type')  # the keys of a team file's `leader` that are not sections
PARAMETERS = (
    *(f'sine.{key}' for key in SINE),
    *(f'recording.{key}' for key in ('file', 'columns', *TABLE_KEYS, *BAG_KEYS)),
    *PLAIN,
    'seed',
    *WITH_LEADER,
)
# Seconds between ticks that send rows. On the wall a tick sleeps up to each row that falls within
# it. Simulated time cannot be slept through, so there every update of the clock is a tick.
WALL_TICK, SIMULATED_TICK = 0.01, 0.001
EXACT_FIX = 0.01  # metres of σ, as of an RTK receiver
LOCAL = f'this leader is a stand-in, and is kept to this computer. {ALLOW_NETWORK}=1 lets it out.'
ON_NETWORK = 'this leader is a stand-in, and real robots on the network may follow it.'


class LeaderNode(TickingNode):
    """Publishes `output`, and on the latched `start` the ROS time of the signal's time 0."""

    def __init__(self, **options: Any) -> None:
        super().__init__(LEADER, namespace=LEADER, **options)

    def _set_up(self) -> float:
        given = given_parameters(self)
        for name in PARAMETERS:
            self._declare(name, given.get(name), 'As the key of this name in a team file.')
        self._settings = settings = Settings(**parse_values({n: given.get(n) for n in WITH_LEADER}))
        leader = parse_leader(_section(given), settings.axes, Path(), settings.origin)
        assert leader.signal is not None
        self._signal, self._noise = leader.signal, np.array(leader.noise)
        self._playback = Playback(leader.signal, settings.period, leader.rate)
        self._by_rows = isinstance(leader.signal, Recording) and not method_of(settings).lockstep
        with within('seed'):
            self._rng = np.random.default_rng(validate.integer(given.get('seed', 0), 0, 2**32))

        self._type = leader.type or settings.output_type
        check_origin(self._type, settings.origin)
        self._message = _new_message(self._type, settings)
        output, start = (topic.rsplit('/', 1)[1] for topic in (LEADER_TOPIC, START_TOPIC))
        self._output = self.create_publisher(type(self._message), output, DEPTH)
        self._start_out = self.create_publisher(Float64, start, LATCHED)
        self._last: int | None = None  # the ROS time of the last tick
        if is_local():
            self.get_logger().info(LOCAL)
        else:
            self.get_logger().warning(ON_NETWORK)
        if self._by_rows:
            return SIMULATED_TICK if self._time.simulated else WALL_TICK
        return self._playback.interval

    def _tick(self) -> None:
        now = self._time.nanoseconds()
        if self._last is None or now < self._last:
            self._begin(now)
        self._last = now
        if self._by_rows:
            self._send_rows()
        elif not np.isnan(sample := self._signal.derivative(self._since_start(now))[0]).any():
            self._send(sample, now)

    def _begin(self, now: int) -> None:
        # A sine keeps the clock's own phase, so a leader that restarts carries on smoothly.
        self._start = 0 if isinstance(self._signal, Sine) else now
        self._start_out.publish(Float64(data=self._start / 1e9))
        self._rows: deque[tuple[float, float, Floats]] = deque()  # when to leave, stamp and value
        self._planned = -1.0  # up to when, on the signal's clock

    def _send_rows(self) -> None:
        """Send the rows that are due before the next tick, each on time.

        A type with no stamp is timed by when it leaves. So its row leaves at the row's own stamp,
        even if with `rate` its turn is later, and not at all once the next is due.
        """
        stamped, rows = self._type in POSE_TYPES, self._rows
        end = self._elapsed() + (SLACK if self._time.simulated else WALL_TICK)
        horizon = end + self._playback.interval
        sent, stamps, values = self._playback.between(self._planned, horizon)
        rows.extend(zip(sent if stamped else stamps, stamps, values, strict=True))
        self._planned = horizon
        while rows and rows[0][0] <= end:
            leave, stamp, value = rows.popleft()
            if not self._time.simulated:
                time.sleep(min(max(leave - self._elapsed(), 0), WALL_TICK))
            if stamped or not rows or rows[0][0] > self._elapsed() + SLACK:
                self._send(value, self._start + round(stamp * 1e9))

    def _send(self, sample: Floats, nanoseconds: int) -> None:
        if self._noise.any():
            sample = sample + self._rng.uniform(-self._noise, self._noise)
        values, message, settings = sample.tolist(), self._message, self._settings
        if self._type not in POSE_TYPES:
            message.data = values[0] if self._type == 'Float64' else array('d', values)
        else:
            x, y, z, yaw = messages.spatial(settings.axes, values)
            pose = Pose((x, y, z), about_z(yaw))
            messages.write_pose(self._type, message, pose, nanoseconds, settings.origin)
            self._set_covariance(nanoseconds)
            if self._type == 'Odometry':
                self._set_twist(nanoseconds, yaw)
        self._output.publish(message)

    def _set_covariance(self, nanoseconds: int) -> None:
        """State the σ that a bag's sensor did. A sine's fix states one too, or it counts as 3 m."""
        if isinstance(self._signal, Recording):
            sigma = self._signal.sigma_at(self._since_start(nanoseconds))
        else:
            sigma = np.maximum(self._noise, EXACT_FIX) if self._type == 'NavSatFix' else None
        if sigma is None:
            return
        variances = np.nan_to_num(sigma**2, posinf=UNKNOWN).ravel().tolist()
        x, y, z, yaw = messages.spatial(self._settings.axes, variances)
        if self._type == 'NavSatFix':
            self._message.position_covariance[::4] = x, y, z
            self._message.position_covariance_type = 2 if x or y or z else 0  # diagonal, or unknown
        elif LEADER_TYPES[self._type].covariance:
            self._message.pose.covariance[::7] = x, y, z, 0.0, 0.0, yaw

    def _set_twist(self, nanoseconds: int, yaw: float) -> None:
        """Give a sine's velocity. A recording's could only come from rows still to come."""
        twist = self._message.twist
        if isinstance(self._signal, Sine):
            speeds = self._signal.derivative(self._since_start(nanoseconds), 1)[0].tolist()
            *velocity, twist.twist.angular.z = messages.spatial(self._settings.axes, speeds)
            linear = twist.twist.linear  # which is in the body's frame
            linear.x, linear.y, linear.z = rotate(about_z(-yaw), velocity)
        else:
            twist.covariance[::7] = UNKNOWN  # the diagonal

    def _elapsed(self) -> float:
        return (self._time.nanoseconds() - self._start) / 1e9

    def _since_start(self, nanoseconds: int) -> Floats:
        return np.array([(nanoseconds - self._start) / 1e9])


def _new_message(kind: str, settings: Settings) -> Any:
    message = messages.message_type(kind)()
    if kind in POSE_TYPES:  # a NavSatFix's header names its antenna
        message.header.frame_id = (
            settings.child_frame_id if kind == 'NavSatFix' else settings.frame_id
        )
    if hasattr(message, 'child_frame_id'):
        message.child_frame_id = settings.child_frame_id
    return message


def _section(given: dict[str, Any]) -> dict[str, Any]:
    """Fold dotted parameters into the `leader` section of a team file."""
    section: dict[str, Any] = {name: given[name] for name in PLAIN if name in given}
    for name, value in given.items():
        source, _, key = name.partition('.')
        if source in ('sine', 'recording') and key:
            section.setdefault(source, {})[key] = value
        elif name in (*SINE, 'file', 'columns'):
            prefix = 'sine' if name in SINE else 'recording'
            raise validate.InputError(f"unknown parameter '{name}'. Use '{prefix}.{name}'.")
    return section if 'recording' in section else {'sine': {}} | section
