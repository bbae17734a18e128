"""A simulated run of a known leader, written as the bag that `ros2 bag record` would make of it."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from distdiff_ros import simulate

TYPES = get_typestore(Stores.LATEST)
EPOCH = 1.8e9  # seconds since 1970, at the run's time 0
Message = tuple[str, float, Any]  # a topic, the time of recording and a message


def new(kind: str, *fields: Any) -> Any:
    """Return a message of a type such as `std_msgs/String`."""
    return TYPES.types[kind.replace('/', '/msg/')](*fields)


def header(stamp: float, frame: str = 'map') -> Any:
    """Return a header."""
    time = new('builtin_interfaces/Time', *divmod(round(stamp * 1e9), 10**9))
    return new('std_msgs/Header', time, frame)


def numbers(values: Any) -> Any:
    """Return a Float64MultiArray."""
    layout = new('std_msgs/MultiArrayLayout', [], 0)
    return new('std_msgs/Float64MultiArray', layout, np.array(values, float).ravel())


def pose(stamp: float, x: float, frame: str = 'map') -> Any:
    """Return a PoseStamped on the x axis."""
    turn = new('geometry_msgs/Quaternion', 0.0, 0.0, 0.0, 1.0)
    place = new('geometry_msgs/Pose', new('geometry_msgs/Point', x, 0.0, 0.0), turn)
    return new('geometry_msgs/PoseStamped', header(stamp, frame), place)


def diagnostic(robot: str, stamp: float, message: str) -> Any:
    """Return an observer's DiagnosticArray."""
    report = new('diagnostic_msgs/DiagnosticStatus', 0, f'/{robot}/observer', message, '', [])
    return new('diagnostic_msgs/DiagnosticArray', header(stamp), [report])


def write_bag(path: Path, messages: list[Message], storage: str = 'MCAP') -> Path:
    """Write a bag, in MCAP or SQLITE3."""
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as bag:
        topics: dict[str, Any] = {}
        for topic, time, message in sorted(messages, key=lambda each: each[1]):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = bag.add_connection(topic, kind, typestore=TYPES)
            bag.write(topics[topic], round(time * 1e9), TYPES.serialize_cdr(message, kind))
    return path


class Rehearsal:
    """A chain of robots behind a leader on one axis. `motion` maps times and μ to derivative μ."""

    def __init__(
        self,
        folder: Path,
        motion: Callable[[Any, int], Any],
        duration: float,
        *,
        bound: float,
        rate: float = 50.0,
        noise: float = 0.01,
        order: int = 1,
        robots: int = 2,
    ) -> None:
        time = np.arange(0, duration, 1 / rate)
        values = motion(time, 0) + np.random.default_rng(0).uniform(-noise, noise, len(time))
        self.samples = np.column_stack([time, values])
        np.savetxt(folder / 'leader.csv', self.samples, header='t x', comments='')
        observer = {'axes': 'x', 'order': order, 'period': 0.02}
        team = {
            'robots': robots,
            'topology': 'path',
            'leader_access': [1],
            'observer': observer | {'derivative_bound': bound, 'noise_bound': noise},
            'leader': {'recording': {'file': 'leader.csv'}, 'type': 'PoseStamped'},
            'network': {'delay': [0.005, 0.02]},
        }
        self.team = folder / 'team.yaml'
        self.team.write_text(json.dumps(team))
        self.result = simulate(self.team, time[-1])
        truth = np.stack([motion(self.result.time, mu) for mu in range(order + 1)], 1)
        self.error = self.result.estimate[:, :, 0] - truth[:, None]  # [tick, robot, derivative]

    def true_rms(self, after: float) -> Any:
        """Return the RMS errors [robot, derivative] from then on."""
        return np.sqrt(np.nanmean(self.error[self.result.time >= after] ** 2, 0))

    def messages(self) -> list[Message]:
        """Return what was published."""
        leader = [('/leader/output', EPOCH + t, pose(EPOCH + t, x)) for t, x in self.samples]
        return leader + [m for index in range(self.error.shape[1]) for m in self._robot(index)]

    def _robot(self, index: int) -> Iterator[Message]:
        name, result, last = f'robot{index + 1}', self.result, ''
        for tick, time in enumerate(EPOCH + result.time):
            if (status := str(result.status[tick, index])) != last:
                yield f'/{name}/observer/status', time, new('std_msgs/String', last := status)
            if tick % 50 == 0:
                yield '/diagnostics', time, diagnostic(name, time, status)
            if np.isfinite(result.estimate[tick, index]).all():
                yield f'/{name}/observer/estimate', time, numbers(result.estimate[tick, index])
                yield f'/{name}/observer/sigma', time, numbers(result.sigma[tick, index])
