"""Six simulated vehicles turn with their leader in a V, and then fall in along its track.

The observers and the leader are real nodes, and only one observer hears the leader. Each vehicle's
controller reads only its own `observer/setpoint`. For comparison, a twin steers by the position
alone. `distdiff form` changes the shape.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rclpy
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from rcl_interfaces.msg import ParameterEvent
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import InputError, Team, stay_local

TEAM = Path(__file__).with_name('formation.yaml')
SINE = yaml.safe_load(TEAM.read_text())['leader']['sine']
DISTDIFF = [sys.executable, '-m', 'distdiff_ros']
COLUMN = ['--set', 'formation.frame=path', '--set', 'formation.shape=column']
KP, KD = 9.0, 6.0  # critically damped, at 3 rad/s
PATIENCE_S = 60.0
SETTLING_S, CHANGE_S = 3.0, 9.5  # that the vehicles are given at the start, and to change shape
FRAME_S, SHOWN_S = 0.12, (8.0, 11.0)  # between an animation's frames; before and after the change


class Vehicle(Node):
    """A point mass and its controller, twice: row 0 with feed-forward, and row 1 without."""

    def __init__(self, name: str) -> None:
        super().__init__('controller', namespace=name, start_parameter_services=False)
        self.times: list[float] = []
        self.path: list[np.ndarray] = []
        self.errors: list[np.ndarray] = []  # the distances from the setpoint
        self.create_subscription(MultiDOFJointTrajectory, 'observer/setpoint', self.control, 10)

    def control(self, setpoint: MultiDOFJointTrajectory) -> None:
        """Move on to the message's time, and steer by it."""
        stamp, point = setpoint.header.stamp, setpoint.points[0]
        now = stamp.sec + stamp.nanosec / 1e9
        position, velocity, acceleration = (
            np.array([vector.x, vector.y])
            for vector in (
                point.transforms[0].translation,
                point.velocities[0].linear,
                point.accelerations[0].linear,
            )
        )
        if not self.times:  # it starts in its place
            self.position, self.velocity = np.tile(position, (2, 1)), np.tile(velocity, (2, 1))
        dt = now - self.times[-1] if self.times else 0.0
        self.position = self.position + dt * self.velocity
        command = KP * (position - self.position) - KD * self.velocity
        command[0] += KD * velocity + acceleration  # the feed-forward
        self.velocity = self.velocity + min(dt, 0.1) * command  # it coasts through a silence
        self.times.append(now)
        self.path.append(self.position[0])
        self.errors.append(np.linalg.norm(position - self.position, axis=1))

    def at(self, time: float) -> np.ndarray:
        """Return the position that it had at a time."""
        return np.array([np.interp(time, self.times, row) for row in np.transpose(self.path)])


def leader_at(times: np.ndarray) -> np.ndarray:
    """Return the leader's true positions. leader_node's sine runs on the ROS time."""
    return SINE['amplitude'] * np.sin(np.outer(times, SINE['omega']))


def track_before(now: float, seconds: float) -> np.ndarray:
    """Return the leader's true track over some seconds."""
    return leader_at(np.arange(now - seconds, now, 0.002))


def drive(duration: float) -> tuple[list[Vehicle], float]:
    """Start the team, and change its shape half way. Return the vehicles, and when that was."""
    stay_local()  # since the leader is not a real one
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor, vehicles = SingleThreadedExecutor(), list(map(Vehicle, Team.load(TEAM).robots))
    for vehicle in vehicles:
        executor.add_node(vehicle)
    children = [subprocess.Popen([*DISTDIFF, 'run', TEAM], stdout=subprocess.DEVNULL)]

    changes: list[float] = []

    def note_change(event: ParameterEvent) -> None:
        if event.changed_parameters:
            changes.append(time.time())

    def spin(seconds: float, is_done: Callable[[], bool] = lambda: False) -> bool:
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            if children[0].poll() is not None:
                sys.exit(f'The observers have stopped. Try: distdiff run {TEAM}')
            executor.spin_once(0.1)
        return is_done()

    try:
        if not spin(PATIENCE_S, lambda: all(vehicle.times for vehicle in vehicles)):
            sys.exit(f'The observers give no setpoints. Try: distdiff run {TEAM}')
        print('A V turns with its leader.', flush=True)
        spin(max(duration / 2, SETTLING_S))
        print("It falls into a column along the leader's track.", flush=True)
        vehicles[0].create_subscription(ParameterEvent, '/parameter_events', note_change, 100)
        children.append(form := subprocess.Popen([*DISTDIFF, 'form', TEAM, *COLUMN]))
        if not spin(PATIENCE_S, lambda: form.poll() is not None) or form.returncode:
            sys.exit('The shape did not change.')
        changed = min(changes, default=time.time())
        spin(changed + max(duration / 2, CHANGE_S + 1) - time.time())
    finally:
        for child in children:
            child.terminate()
            child.wait()
        rclpy.shutdown()
    return vehicles, changed


def report(vehicles: list[Vehicle], start: float, changed: float, end: float) -> None:
    """Print how well the vehicles held their setpoints, and the column the leader's true track."""
    settled = [np.array(v.errors)[np.array(v.times) > start + SETTLING_S] for v in vehicles]
    fed, plain = np.max([np.sqrt(np.mean(errors**2, 0)) for errors in settled], 0)
    print(f"The worst vehicle's RMS error: {fed:.4f} m with feed-forward, {plain:.4f} m without.")
    off = max(
        np.linalg.norm(track_before(now, 10) - vehicle.at(now), axis=1).min()
        for now in np.arange(changed + CHANGE_S, end, 0.2)
        for vehicle in vehicles
    )
    print(f"The column kept within {off:.3f} m of the leader's track.")


def plot(vehicles: list[Vehicle], start: float, changed: float, end: float, path: str) -> None:
    """Draw the two shapes from above, and the errors."""
    figure = Figure(figsize=(11, 4), dpi=110, constrained_layout=True)
    above, errors = figure.subplots(1, 2)
    above.plot(*track_before(end, end - start).T, color='0.8', label="leader's track")
    for now, colour, label in (start + SETTLING_S, 'C0', 'V'), (end, 'C2', 'column'):
        above.plot(*np.transpose([v.at(now) for v in vehicles]), 'o', color=colour, label=label)
        above.plot(*leader_at([now]).T, '*', color=colour, ms=14)
    above.set(aspect='equal', xlabel='x (m)', ylabel='y (m)', ylim=(-4.5, 5.5))
    above.legend(loc='upper center', ncol=3)
    for vehicle in vehicles:
        errors.set_prop_cycle(color=['tab:blue', 'tab:orange'])
        lines = errors.semilogy(np.array(vehicle.times) - start, vehicle.errors, lw=0.8)
    errors.axvline(changed - start, color='0.8')
    errors.set(xlabel='time (s)', ylabel='distance from the setpoint (m)', ylim=(1e-4, 10))
    errors.legend(lines, ['with feed-forward', 'position alone'], loc='upper center', ncol=2)
    figure.savefig(path)


def animate(vehicles: list[Vehicle], start: float, changed: float, end: float, path: str) -> None:
    """Write a GIF of the time around the change, at its own speed."""
    times = np.arange(max(start, changed - SHOWN_S[0]), min(end, changed + SHOWN_S[1]), FRAME_S)
    figure = Figure(figsize=(6.4, 3.6), dpi=100)
    canvas, panel = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    panel.plot(*track_before(0, 26).T, color='0.85', lw=1)
    (robots,) = panel.plot([], [], 'o', color='tab:blue', ms=9, label='robots, on their setpoints')
    (heard,) = panel.plot([], [], color='tab:red', lw=1, zorder=1)
    (leader,) = panel.plot([], [], '*', color='tab:red', ms=16, label='leader, heard by one')
    panel.legend(handles=[leader, robots], loc='lower center', ncol=2, frameon=False)
    title = panel.text(0, 4.3, '', ha='center', size=12)
    panel.set(xlim=(-8.9, 8.9), ylim=(-5, 5))
    panel.set_axis_off()
    frames = []
    for now, place in zip(times, leader_at(times), strict=True):
        places = np.array([vehicle.at(now) for vehicle in vehicles])
        robots.set_data(*places.T)
        heard.set_data(*np.transpose([place, places[0]]))
        leader.set_data(*place[:, None])
        title.set_text(
            'A V turns with its leader' if now < changed else 'and falls in along its track'
        )
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert('RGB'))
    palette = frames[0].quantize(32, Image.MAXCOVERAGE)  # one for all, so only changes are stored
    first, *others = (frame.quantize(palette=palette, dither=0) for frame in frames)
    first.save(path, 'GIF', save_all=True, append_images=others, duration=1000 * FRAME_S, loop=0)


def main() -> None:
    """Drive, and report."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        '--duration', type=float, default=30.0, help='seconds, if the change allows'
    )
    parser.add_argument('--plot', default='formation.png')
    parser.add_argument('--animation', metavar='F.gif', help='also write the run as a GIF')
    args = parser.parse_args()
    if not 0 < args.duration < np.inf:
        parser.error('--duration must be a positive number of seconds')
    for path in filter(None, (args.plot, args.animation)):
        if not Path(path).parent.is_dir():
            parser.error(f'{path}: there is no such folder')
    vehicles, changed = drive(args.duration)
    times = max(v.times[0] for v in vehicles), changed, min(v.times[-1] for v in vehicles)
    report(vehicles, *times)
    plot(vehicles, *times, args.plot)
    print(f'The plot is in {args.plot}')
    if args.animation:
        animate(vehicles, *times, args.animation)
        print(f'The animation is in {args.animation}')


if __name__ == '__main__':
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
