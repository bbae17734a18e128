"""Six simulated vehicles form a V, lose their leader for a moment, and fall in along its track.

The observers are real nodes, and only one of them hears the leader. Each vehicle tells its observer
where it is, and steers by `observer/setpoint` alone. `distdiff form` changes the shape.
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
from geometry_msgs.msg import PoseStamped
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from nav_msgs.msg import Odometry
from PIL import Image
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from scipy.spatial.distance import pdist
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import InputError, Team, stay_local

TEAM = Path(__file__).with_name('formation.yaml')
SINE = yaml.safe_load(TEAM.read_text())['leader']['sine']
DISTDIFF = [sys.executable, '-m', 'distdiff_ros']
OUR_LEADER = '--set=leader={topic: /leader/pose, type: PoseStamped}'  # which we can silence
COLUMN = ['--set=formation.frame=path', '--set=formation.shape=column']
STARTS = [(1.5, -1.0), (3.0, -2.0), (-1.0, 3.0), (1.0, 3.2), (-1.5, 1.0), (0.0, -1.5)]
UNHEARD, HEARD, CHANGE, END = 11.0, 12.5, 18.5, 30.0  # seconds after the leader sets off
CAPTIONS = {
    0.0: 'Six robots form a V.',
    UNHEARD: 'They lose their leader, and hold.',
    HEARD: 'They hear it again, and catch up.',
    CHANGE: 'They fall in along its track.',
}
FRAME, PERIOD = 'map', 0.02
KP, KD = 9.0, 6.0  # critically damped, at 3 rad/s
PATIENCE_S = 60.0  # for the observers to start
CHANGE_S = 10.0  # that the change of shape is given, however long `distdiff form` took
FRAME_S, SPEED_UP = 0.15, 1.5  # between the animation's frames, and how fast it is played


class Vehicle:
    """A point mass and its controller."""

    def __init__(self, node: Node, name: str, start: tuple[float, float]) -> None:
        self.position, self.velocity = np.array(start), np.zeros(2)
        self.setpoint: MultiDOFJointTrajectory | None = None
        self.odom = Odometry()
        self.odom.header.frame_id = FRAME
        self.sensor = node.create_publisher(Odometry, f'{name}/odom', 1)
        node.create_subscription(MultiDOFJointTrajectory, f'{name}/observer/setpoint', self.keep, 1)

    def keep(self, setpoint: MultiDOFJointTrajectory) -> None:
        """Keep a setpoint, if it is in the frame that we know our own position in."""
        if setpoint.header.frame_id == self.odom.header.frame_id:
            self.setpoint = setpoint

    def command(self, now: float) -> np.ndarray:
        """Return an acceleration: to the setpoint, with feed-forward, or to rest without one."""
        stamp = self.setpoint and self.setpoint.header.stamp
        if not stamp or (age := now - stamp.sec - stamp.nanosec / 1e9) > 0.25:
            return -KD * self.velocity
        point = self.setpoint.points[0]
        parts = (
            point.transforms[0].translation,
            point.velocities[0].linear,
            point.accelerations[0].linear,
        )
        position, velocity, acceleration = np.array([[part.x, part.y] for part in parts])
        error = position + age * velocity - self.position
        return acceleration + KP * error + KD * (velocity - self.velocity)

    def move(self, now: Time, dt: float) -> None:
        """Move on to a time, and tell the observer where we are."""
        self.position = self.position + dt * self.velocity
        self.velocity = self.velocity + min(dt, 0.1) * self.command(now.nanoseconds / 1e9)
        self.odom.header.stamp = now.to_msg()
        self.odom.pose.pose.position.x, self.odom.pose.pose.position.y = self.position
        self.sensor.publish(self.odom)


class World(Node):
    """The vehicles, and the leader, which sets off once each of them has a setpoint."""

    def __init__(self) -> None:
        super().__init__('world', start_parameter_services=False)
        robots = zip(Team.load(TEAM).robots, STARTS, strict=True)
        self.vehicles = [Vehicle(self, name, start) for name, start in robots]
        self.leader = self.create_publisher(PoseStamped, 'leader/pose', 10)
        self.last = self.get_clock().now()
        self.times: list[float] = []  # since the leader set off
        self.positions: list[np.ndarray] = []  # [time][vehicle, axis]
        self.create_timer(PERIOD, self.tick)

    def tick(self) -> None:
        """Move everything on."""
        now = self.get_clock().now()
        dt, self.last = (now - self.last).nanoseconds / 1e9, now
        for vehicle in self.vehicles:
            vehicle.move(now, dt)
        if not all(vehicle.setpoint for vehicle in self.vehicles):
            return
        self.times.append(self.times[-1] + dt if self.times else 0.0)
        self.positions.append(np.array([vehicle.position for vehicle in self.vehicles]))
        if not UNHEARD <= self.times[-1] < HEARD:
            pose = PoseStamped()
            pose.header.stamp, pose.header.frame_id = now.to_msg(), FRAME
            pose.pose.position.x, pose.pose.position.y = leader_at(self.times[-1])
            self.leader.publish(pose)

    def at(self, time: float) -> np.ndarray:
        """Return where the vehicles were at a time."""
        return self.positions[np.searchsorted(self.times, time)]

    def closest(self) -> np.ndarray:
        """Return the least distance between two vehicles, at each time."""
        return np.array([pdist(positions).min() for positions in self.positions])


def leader_at(times: float | np.ndarray) -> np.ndarray:
    """Return the leader's true position, or one for each time."""
    return SINE['amplitude'] * np.sin(np.multiply.outer(times, SINE['omega']))


def drive(duration: float) -> World:
    """Start the observers, and play the story."""
    stay_local()  # since the leader is not a real one
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor, world = SingleThreadedExecutor(), World()
    executor.add_node(world)
    children = [subprocess.Popen([*DISTDIFF, 'run', TEAM, OUR_LEADER], stdout=subprocess.DEVNULL)]

    def spin(is_done: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not is_done():
            if children[0].poll() is not None or (not world.times and time.monotonic() > deadline):
                sys.exit(f'The observers give no setpoints. Try: distdiff run {TEAM}')
            executor.spin_once(0.1)

    try:
        for start, caption in CAPTIONS.items():
            spin(lambda start=start: world.times and world.times[-1] >= start)
            print(caption, flush=True)
            if start == HEARD:  # early, since `form` first listens for robots that have joined
                children.append(subprocess.Popen([*DISTDIFF, 'form', TEAM, OUR_LEADER, *COLUMN]))
        spin(lambda: children[1].poll() is not None)
        if children[1].returncode:
            sys.exit('The shape did not change.')
        end = max(duration, world.times[-1] + CHANGE_S)
        spin(lambda: world.times[-1] >= end)
    finally:
        for child in children:
            child.terminate()
            child.wait()
        rclpy.shutdown()
    return world


def report(world: World) -> None:
    """Print how close the vehicles came, and how well they ended on the leader's true track."""
    print(f'No two vehicles came within {world.closest().min():.3f} m.')
    end = world.times[-1]
    track = leader_at(np.arange(end - 10, end, 0.002))
    last_second = np.concatenate([world.at(now) for now in np.arange(end - 1, end, 0.1)])
    off = max(np.linalg.norm(track - position, axis=1).min() for position in last_second)
    print(f"The column ended within {off:.3f} m of the leader's track.")


def draw(panel: Axes, world: World, now: float) -> None:
    """Draw one moment from above, with the last second of each vehicle's way."""
    leader, robots = leader_at(now), world.at(now)
    trails = np.array([world.at(then) for then in np.linspace(max(now - 1, 0), now, 10)])
    panel.plot(*leader_at(np.arange(0, 26, 0.05)).T, color='0.85', lw=1)
    panel.plot(*trails.transpose(2, 0, 1), color='lightsteelblue', lw=2)
    if not UNHEARD <= now < HEARD:
        panel.plot(*np.transpose([leader, robots[0]]), color='tab:red', lw=1)
    panel.plot(*leader, '*', color='tab:red', ms=16, label='leader, heard by one')
    panel.plot(*robots.T, 'o', color='tab:blue', ms=9, label='robots')
    caption = CAPTIONS[max(start for start in CAPTIONS if start <= now)]
    panel.text(0, 4.2, caption, ha='center', size=12)
    panel.set(xlim=(-8.9, 8.9), ylim=(-5, 5), aspect='equal')
    panel.set_axis_off()


def plot(world: World, path: str) -> None:
    """Draw the end of each part of the story."""
    figure = Figure(figsize=(11, 6.2), dpi=110, constrained_layout=True)
    ends = UNHEARD, HEARD, CHANGE, world.times[-1]
    for panel, end in zip(figure.subplots(2, 2).flat, ends, strict=True):
        draw(panel, world, end - PERIOD)
    figure.savefig(path)


def animate(world: World, path: str) -> None:
    """Write the story as a GIF."""
    figure, frames = Figure(figsize=(6.4, 3.6), dpi=100), []
    canvas, panel = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    for now in np.arange(0, world.times[-1], FRAME_S):
        panel.clear()
        draw(panel, world, now)
        panel.legend(loc='lower center', ncol=2, frameon=False)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert('RGB'))
    palette = frames[-1].quantize(32, Image.MAXCOVERAGE)  # one for all, so only changes are stored
    first, *others = (frame.quantize(palette=palette, dither=0) for frame in frames)
    duration = 1000 * FRAME_S / SPEED_UP
    first.save(path, 'GIF', save_all=True, append_images=others, duration=duration, loop=0)


def main() -> None:
    """Drive, and report."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--duration', type=float, default=END, help=f'seconds, at least {END:g}')
    parser.add_argument('--plot', default='formation.png')
    parser.add_argument('--animation', metavar='F.gif', help='also write the run as a GIF')
    args = parser.parse_args()
    if not 0 < args.duration < np.inf:
        parser.error('--duration must be a positive number of seconds')
    for path in filter(None, (args.plot, args.animation)):
        if not Path(path).parent.is_dir():
            parser.error(f'{path}: there is no such folder')
    world = drive(max(args.duration, END))
    report(world)
    plot(world, args.plot)
    print(f'The plot is in {args.plot}')
    if args.animation:
        animate(world, args.animation)
        print(f'The animation is in {args.animation}')


if __name__ == '__main__':
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
