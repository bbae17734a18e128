"""Six simulated vehicles hold a hexagon around a leader that only one of them hears.

The observers and the leader are real nodes. Each vehicle's controller reads only its own
observer's `leader_state`. For comparison, a twin flies the same controller on the position alone.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import Team
from distdiff_ros._tools.live.localhost import RANGE, confine

TEAM = Path(__file__).with_name('formation.yaml')
SINE = yaml.safe_load(TEAM.read_text())['leader']['sine']
KP, KD = 9.0, 6.0  # critically damped, at 3 rad/s
RADIUS = 1.0  # metres
TAKE_OFF = 5.0  # seconds in which the vehicles reach their places
FRAME, FRAMES = 0.08, 130  # seconds between an animation's frames, and the most that it has


class Vehicle(Node):
    """A point mass and its controller, twice: row 0 with feed-forward, and row 1 without."""

    def __init__(self, name: str, place: np.ndarray) -> None:
        super().__init__('controller', namespace=name, start_parameter_services=False)
        self.place, self.position, self.velocity = place, np.zeros((2, 2)), np.zeros((2, 2))
        self.times: list[float] = []
        self.path: list[np.ndarray] = []
        self.create_subscription(MultiDOFJointTrajectory, 'observer/leader_state', self.control, 10)

    def control(self, state: MultiDOFJointTrajectory) -> None:
        """Fly on to the message's time, and steer by it."""
        now, point = state.header.stamp.sec + state.header.stamp.nanosec / 1e9, state.points[0]
        position, velocity, acceleration = (
            np.array([vector.x, vector.y])
            for vector in (
                point.transforms[0].translation,
                point.velocities[0].linear,
                point.accelerations[0].linear,
            )
        )
        dt = min(now - self.times[-1], 0.1) if self.times else 0.0
        self.position = self.position + dt * self.velocity
        command = KP * (position + self.place - self.position) - KD * self.velocity
        command[0] += KD * velocity + acceleration  # the feed-forward
        self.velocity = self.velocity + dt * command
        self.times.append(now)
        self.path.append(self.position)

    def at(self, time: float) -> np.ndarray:
        """Return the position [twin, axis] that it had at a time."""
        return self.path[min(np.searchsorted(self.times, time), len(self.path) - 1)]

    def errors(self) -> np.ndarray:
        """Return the distance [time, twin] from its true place."""
        wanted = leader_at(self.times) + self.place
        return np.linalg.norm(np.array(self.path) - wanted[:, None], axis=2)


def leader_at(times: list[float]) -> np.ndarray:
    """Return the leader's true positions. leader_node's sine runs on the ROS time."""
    return SINE['amplitude'] * np.sin(np.outer(times, SINE['omega']))


def fly(duration: float) -> list[Vehicle]:
    """Start the team, and fly for `duration` seconds from when every vehicle has an estimate."""
    os.environ.pop(RANGE, None)  # a sourced ROS 2 sets it to SUBNET
    confine()  # to this computer, since the leader is not a real one
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor, vehicles = SingleThreadedExecutor(), []
    for index, name in enumerate(Team.load(TEAM).robots):
        angle = index * np.pi / 3
        vehicles.append(Vehicle(name, RADIUS * np.array([np.cos(angle), np.sin(angle)])))
        executor.add_node(vehicles[-1])
    command = [sys.executable, '-m', 'distdiff_ros', 'run', str(TEAM)]
    team = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 60
        while not all(vehicle.times for vehicle in vehicles):
            if team.poll() is not None or time.monotonic() > deadline:
                sys.exit(f'The observers did not start. Try: distdiff run {TEAM}')
            executor.spin_once(0.1)
        print(f'Flying for {duration:g} s.', flush=True)
        deadline = time.monotonic() + duration
        while time.monotonic() < deadline:
            executor.spin_once(0.1)
    finally:
        team.terminate()
        team.wait()
        rclpy.shutdown()
    return vehicles


def plot(vehicles: list[Vehicle], start: float, path: str) -> None:
    """Draw the paths with the last hexagon, and the errors."""
    figure = Figure(figsize=(11, 4), dpi=110, constrained_layout=True)
    above, errors = figure.subplots(1, 2)
    for vehicle in vehicles:
        times = np.array(vehicle.times) - start
        above.plot(*np.array(vehicle.path)[times > TAKE_OFF, 0].T, color='C0', lw=0.5)
        errors.set_prop_cycle(color=['tab:blue', 'tab:orange'])
        lines = errors.semilogy(times, vehicle.errors(), lw=0.8)
    above.plot(*leader_at(vehicles[0].times).T, '--', color='C3', label='leader')
    corners = [vehicle.position[0] for vehicle in [*vehicles, vehicles[0]]]
    above.plot(*np.transpose(corners), 'o-', color='black', label='vehicles')
    above.set(aspect='equal', xlabel='x (m)', ylabel='y (m)', ylim=(-2.6, 3.2))
    above.legend(loc='upper center', ncol=2)
    errors.set(xlabel='time (s)', ylabel='formation error (m)')
    errors.legend(lines, ['with feed-forward', 'position alone'])
    figure.savefig(path)


def animate(vehicles: list[Vehicle], start: float, path: str) -> None:
    """Write a GIF of the flight from `start` on, at its own speed."""
    times = np.arange(start, min(vehicle.times[-1] for vehicle in vehicles), FRAME)[:FRAMES]
    figure = Figure(figsize=(6.4, 4), dpi=100)
    canvas, panel = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    panel.plot(*leader_at(np.linspace(0, 11, 300)).T, color='0.85', lw=1)
    (twins,) = panel.plot([], [], 'o:', color='tab:orange', mfc='white', label='on position alone')
    (fed,) = panel.plot([], [], 'o-', color='tab:blue', label='on all three estimates')
    (heard,) = panel.plot([], [], color='tab:red', lw=1)
    (leader,) = panel.plot([], [], '*', color='tab:red', ms=16, label='leader, heard by one')
    panel.legend(handles=[leader, fed, twins], loc='lower center', ncol=3, frameon=False)
    panel.text(
        0, 2.7, 'Each vehicle estimates the position, velocity and acceleration', ha='center'
    )
    panel.set(xlim=(-4.8, 4.8), ylim=(-3, 3))
    panel.set_axis_off()
    frames = []
    for now, place in zip(times, leader_at(times), strict=True):
        ring = np.array([vehicle.at(now) for vehicle in [*vehicles, vehicles[0]]])
        fed.set_data(*ring[:, 0].T)
        twins.set_data(*ring[:, 1].T)
        heard.set_data(*np.transpose([place, ring[0, 0]]))
        leader.set_data(*place[:, None])
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert('RGB'))
    palette = frames[0].quantize(48, Image.MAXCOVERAGE)  # one for all, so only changes are stored
    first, *others = (frame.quantize(palette=palette, dither=0) for frame in frames)
    first.save(path, 'GIF', save_all=True, append_images=others, duration=1000 * FRAME, loop=0)


def main() -> None:
    """Fly, and compare."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--duration', type=float, default=30.0, help='seconds')
    parser.add_argument('--plot', default='formation.png')
    parser.add_argument('--animation', metavar='F.gif', help='also write the flight as a GIF')
    args = parser.parse_args()
    if not args.duration > TAKE_OFF:
        parser.error(f'--duration must be over the {TAKE_OFF:g} s of take-off')
    for path in filter(None, (args.plot, args.animation)):
        if not Path(path).parent.is_dir():
            parser.error(f'{path}: there is no such folder')
    vehicles = fly(args.duration)
    start = max(vehicle.times[0] for vehicle in vehicles)
    settled = [v.errors()[np.array(v.times) > start + TAKE_OFF] for v in vehicles]
    fed, plain = np.max([np.sqrt(np.mean(errors**2, 0)) for errors in settled], 0)
    print(f"The worst vehicle's RMS error: {fed:.4f} m with feed-forward, {plain:.4f} m without.")
    plot(vehicles, start, args.plot)
    print(f'The plot is in {args.plot}')
    if args.animation:
        animate(vehicles, start + TAKE_OFF, args.animation)
        print(f'The animation is in {args.animation}')


if __name__ == '__main__':
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
