"""leader_node: publishes a sine or a recording, in place of a real leader."""

from __future__ import annotations

from array import array
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64

from .._core import settings, validate
from .._core.settings import POSE_TYPES, Settings
from .._core.validate import within
from .._recordings.signals import Sine
from .._team.leader import SINE, parse_leader
from .._team.names import LEADER, LEADER_TOPIC, START_TOPIC
from . import messages
from .raw import LATCHED, given_parameters
from .ticking import TickingNode

SHARED = ('axes', 'period', 'frame_id', 'child_frame_id')  # these mean what an observer's do
DESCRIPTIONS = {
    'sine.amplitude': 'Of offset + amplitude sin(omega t + phase). Each may be given per axis.',
    'sine.omega': 'Radians a second. t is the ROS time.',
    'sine.phase': 'Radians.',
    'sine.offset': 'The value that the sine swings about.',
    'recording.file': 'A table or a bag, played once in place of the sine.',
    'recording.time': 'The column of times: a name, or a number from 1.',
    'recording.columns': 'One column for each axis.',
    'recording.time_unit': 's, ms, us or ns, where the file does not tell.',
    'recording.topic': "The bag's PoseStamped or Odometry topic.",
    'noise': 'Each sample is off by up to this, uniformly.',
    'seed': 'For the noise.',
    'rate': 'Samples a second, in place of one a period.',
    'type': 'Float64, Float64MultiArray, PoseStamped or Odometry.',
    'axes': 'What is published, as a string of x, y, z and yaw with commas between them.',
    'period': 'Seconds between samples.',
    'frame_id': 'The frame of the poses.',
    'child_frame_id': "The leader's own frame, in an Odometry.",
}


class LeaderNode(TickingNode):
    """Publishes `output`, and on the latched `start` the ROS time of the signal's time 0."""

    def __init__(self, **options: Any) -> None:
        super().__init__(LEADER, namespace=LEADER, **options)

    def _set_up(self) -> float:
        given = given_parameters(self)
        for name, description in DESCRIPTIONS.items():
            self._declare(name, given.get(name), description)
        own = Settings(**settings.parse_values({name: given.get(name) for name in SHARED}))
        self._axes = own.axes
        leader = parse_leader(_section(given), own.axes, Path())
        assert leader.signal is not None
        self._signal, self._noise = leader.signal, np.array(leader.noise)
        with within('seed'):
            self._rng = np.random.default_rng(validate.integer(given.get('seed', 0), 0, 2**32))

        self._type = leader.type or own.output_type
        self._message = messages.message_type(self._type)()
        if self._type in POSE_TYPES:
            self._message.header.frame_id = own.frame_id
        if self._type == 'Odometry':
            self._message.child_frame_id = own.child_frame_id
        output, start = (topic.rsplit('/', 1)[1] for topic in (LEADER_TOPIC, START_TOPIC))
        self._output = self.create_publisher(type(self._message), output, 10)
        self._start_out = self.create_publisher(Float64, start, LATCHED)
        self._start: int | None = None
        self._last = 0
        return 1 / leader.rate if leader.rate else own.period

    def _tick(self) -> None:
        now = self._time.nanoseconds()
        if self._start is None or now < self._last:
            # A sine keeps the clock's own phase, so a leader that restarts carries on smoothly.
            self._start = 0 if isinstance(self._signal, Sine) else now
            self._start_out.publish(Float64(data=self._start / 1e9))
        self._last = now
        sample = self._signal.derivative(np.array([(now - self._start) / 1e9]))[0]
        if np.isnan(sample[0]):
            return
        if self._noise.any():
            sample += self._rng.uniform(-self._noise, self._noise)
        values = sample.tolist()
        if self._type in POSE_TYPES:
            pose = getattr(self._message.pose, 'pose', self._message.pose)
            messages.set_pose(pose.position, pose.orientation, messages.spatial(self._axes, values))
            messages.set_stamp(self._message, now)
        else:
            self._message.data = values[0] if self._type == 'Float64' else array('d', values)
        self._output.publish(self._message)


def _section(given: dict[str, Any]) -> dict[str, Any]:
    """Fold dotted parameters into the `leader` section of a team file."""
    section: dict[str, Any] = {
        name: given[name] for name in ('noise', 'rate', 'type') if name in given
    }
    for name, value in given.items():
        source, _, key = name.partition('.')
        if source in ('sine', 'recording') and key:
            section.setdefault(source, {})[key] = value
        elif name in (*SINE, 'file', 'columns'):
            prefix = 'sine' if name in SINE else 'recording'
            raise validate.InputError(f"unknown parameter '{name}'. Use '{prefix}.{name}'.")
    return section if 'recording' in section else {'sine': {}} | section
