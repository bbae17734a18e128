"""Rehearsals behind a known leader.

Run as a script, this compares the CPU time of `distdiff check` on a ten-minute log with that on a
one-minute log, and that of a mission of 400 moving robots with one of 40 at the same density.
Imported, it writes a simulated run as the bag that `ros2 bag record` would make.
"""

from __future__ import annotations

import io
import json
import math
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from distdiff_ros import simulate
from distdiff_ros.tools.cli.main import main as distdiff

TYPES = get_typestore(Stores.LATEST)
EPOCH = 1.8e9  # seconds since 1970, at the run's time 0
Message = tuple[str, float, Any]  # a topic, the time of recording and a message
MOST = 3.0  # times the CPU time on one minute, for ten
MOST_FOR_400 = 15.0  # times the CPU time of 40 robots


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


def drive(seconds: float, rate: float) -> Any:
    """Return rows of t, x, y and yaw of a rover that weaves, and brakes hard once near the end."""
    time = np.arange(0, seconds, 1 / rate)
    speed = (1 + 0.3 * np.sin(time / 3)) * np.clip(4 * abs(time - 0.8 * seconds) - 4, 0, 1)
    yaw = np.cumsum(0.4 * speed * np.sin(time / 5)) / rate
    x, y = (np.cumsum(speed * part(yaw)) / rate for part in (np.cos, np.sin))
    noise = np.random.default_rng(0).uniform(-0.002, 0.002, (len(time), 3))
    return np.column_stack([time, np.column_stack([x, y, yaw]) + noise])


def check_seconds(folder: Path, rows: Any, keys: dict[str, Any]) -> float:
    """Return the CPU time of `distdiff check` on a log, from the start of its process."""
    np.savetxt(folder / 'log.csv', rows, '%.5f', ',', header='t,x,y,yaw', comments='')
    observer = {'axes': 'x,y,yaw', 'period': 0.02, 'derivative_bound': 6, 'noise_bound': 0.003}
    team = {
        'robots': 5,
        'topology': 'path',
        'leader_access': [1],
        'observer': observer,
        'leader': {'recording': {'file': 'log.csv'}},
    }
    (folder / 'team.yaml').write_text(json.dumps(team | keys))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, '-m', 'distdiff_ros', 'check', folder / 'team.yaml']
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def mission_seconds(folder: Path, robots: int) -> float:
    """Return the CPU time of `distdiff simulate` on rovers that form up, from one to each 4 m²."""
    side = math.ceil(robots**0.5)
    places = {
        i + 1: [2 * (i // side) - side + 1, 2 * (i % side) - side + 0.5] for i in range(robots)
    }
    team = {
        'robots': robots,
        'topology': 'moving',
        'observer': {'axes': 'x,y', 'period': 0.05, 'derivative_bound': 0.1},
        'leader': {'sine': {'amplitude': [30, 0], 'omega': 0.01}},
        'formation': {'places': places, 'clearance': 0.4},
        'network': {'range': 4, 'delay': [0.01, 0.03], 'loss': 0.1},
        'vehicles': {'model': 'unicycle', 'start': {'random': math.sqrt(4 * robots / math.pi)}},
    }
    (folder / 'team.yaml').write_text(json.dumps(team))
    start = process_time()
    with redirect_stdout(io.StringIO()):
        if distdiff(['simulate', str(folder / 'team.yaml'), '--duration', '8']):
            raise SystemExit('the simulation failed')
    return process_time() - start


def main() -> int:
    """Print each ratio. Return 1 if one is over its limit."""
    convoy = {'formation': {'frame': 'path', 'shape': 'column', 'spacing': 1.0}}
    cases = {'100 Hz': (100, {}), '5 Hz': (5, {}), '100 Hz, a convoy': (100, convoy)}
    ratios = []
    with TemporaryDirectory() as folder:
        for name, (rate, keys) in cases.items():
            one, ten = (check_seconds(Path(folder), drive(s, rate), keys) for s in (60, 600))
            ratios.append(ten / one)
            print(f'{name}: {one:.1f} s for one minute, {ten:.1f} s for ten: {ten / one:.2f} times')
        _, few, many = (mission_seconds(Path(folder), size) for size in (4, 40, 400))  # 4 warms up
    print(f'A mission: {few:.1f} s for 40 robots, {many:.1f} s for 400: {many / few:.1f} times')
    return int(max(ratios) > MOST or many / few > MOST_FOR_400)


if __name__ == '__main__':
    sys.exit(main())
