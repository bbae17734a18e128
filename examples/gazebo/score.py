"""Compare a run with Gazebo's truth. Every window follows from the scenario, not from the data."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from director import Director, Record
from nav_msgs.msg import Odometry
from planar import State
from rclpy.serialization import deserialize_message
from scenario import BEYOND, CLEARANCE, CUT, DEAD_STOP, END, HEAL, LEGS, WEDGE

SETTLING = 2.0  # seconds after a new command, or the healing, until a cruise counts as steady
BRAKING = 1.0  # seconds after the cut, by which the robots beyond it must have braked
CATCHING_UP = 5.0  # seconds after the start, or the healing, by which the wedge must be formed
STRAIGHTS = [leg for leg in LEGS if leg.speed and not leg.turn]
CRUISE_RMS = 0.005  # m/s, at most
COVERAGE = 0.88  # at least
IN_PLACE = 0.3  # metres, at most, through every manoeuvre
HOLDING = 0.05  # metres, at most, that they move after that: a controller's overshoot in braking
MISLED = 0.05  # m/s: a tenth of the speed from which the leader stops
ROUNDING = 1e-9  # an error this small is the arithmetic of the score, not the observer
X, Y, YAW = range(3)
POSE, RATE = range(2)


class Track:
    """Odometry messages as arrays: `time`, and `state` and `sigma` [message, axis, derivative]."""

    def __init__(self, recorded: list[bytes], start: float) -> None:
        messages = [deserialize_message(raw, Odometry) for raw in recorded]
        time, position, yaw, velocity, turn, _ = map(
            np.array, zip(*map(State.of, messages), strict=True)
        )
        self.time = time - start
        poses, rates = [position.real, position.imag, yaw], [velocity.real, velocity.imag, turn]
        self.state = np.transpose([poses, rates])
        self.state[:, YAW, POSE] = np.unwrap(yaw)
        self.sigma = np.sqrt([variances(*pair) for pair in zip(messages, yaw, strict=True)])

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the state at other times."""
        return np.apply_along_axis(lambda row: np.interp(times, self.time, row), 0, self.state)


def variances(odom: Odometry, yaw: float) -> np.ndarray:
    """Return σ² [axis, derivative], with the twist's turned from the robot's frame to the map's."""
    used = np.ix_([0, 1, 5], [0, 1, 5])
    pose, twist = (np.reshape(part.covariance, (6, 6))[used] for part in (odom.pose, odom.twist))
    turn = np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
    return np.transpose([np.diag(pose), np.diag(turn @ twist @ turn.T)])


def plane(state: np.ndarray, derivative: int) -> np.ndarray:
    """Return the positions or the velocities, as complex numbers."""
    return state[:, X, derivative] + 1j * state[:, Y, derivative]


def during(times: np.ndarray, start: float, end: float) -> np.ndarray:
    """Return which of these times are in a span."""
    return (times >= start) & (times < end)


class Follower:
    """One follower's run.

    `distance` from its place has a row for each pose of its own `track`. The other arrays have a
    row for each estimate that its observer published, whatever the status.
    """

    def __init__(self, record: Record, place: complex, leader: Track, start: float) -> None:
        said, self.track = Track(record.estimates, start), Track(record.poses, start)
        within = (said.time >= 0) & (said.time <= min(END, leader.time[-1]))
        self.time, self.estimate = said.time[within], said.state[within]
        self.bar = 1.96 * said.sigma[within]
        self.error = self.estimate - leader.at(self.time)
        self.error[:, YAW, POSE] = np.angle(np.exp(1j * self.error[:, YAW, POSE]))
        self.velocity_error = abs(plane(self.error, RATE))
        times, statuses = zip((-np.inf, 'waiting'), *record.statuses, strict=True)
        self.status = np.array(statuses)[np.searchsorted(times, self.time + start, 'right') - 1]

        truth = leader.at(self.track.time)
        wanted = plane(truth, POSE) + place * np.exp(1j * truth[:, YAW, POSE])
        self.distance = abs(plane(self.track.state, POSE) - wanted)

    def cruising(self) -> np.ndarray:
        """Return which rows are in a steady cruise: on any straight leg, with the link whole."""
        straights = [during(self.time, leg.start + SETTLING, leg.end) for leg in STRAIGHTS]
        return np.any(straights, 0) & ~during(self.time, CUT, HEAL + SETTLING)

    def cruise_rms(self, derivative: int) -> float:
        """Return the RMS of the position's or the velocity's error in a steady cruise."""
        return rms(plane(self.error, derivative)[self.cruising()])

    def coverage(self, derivative: int) -> float:
        """Return how often 1.96σ covered the error in the whole run, on the worst axis."""
        return (abs(self.error) <= self.bar + ROUNDING)[:, :, derivative].mean(0).min()

    def peak(self) -> float:
        """Return the largest velocity error at the dead stop."""
        return worst(self.velocity_error[during(self.time, DEAD_STOP.start, DEAD_STOP.end)])

    def misled(self) -> float:
        """Return for how long after the dead stop the velocity is off by more than MISLED."""
        wrong = during(self.time, DEAD_STOP.start, DEAD_STOP.end) & (self.velocity_error > MISLED)
        return np.diff(self.time, append=END)[wrong].sum()

    def out_of_place(self) -> float:
        """Return the largest distance from its place, but for the start and after the cut."""
        time = self.track.time
        held = during(time, CATCHING_UP, CUT) | during(time, HEAL + CATCHING_UP, END)
        return worst(self.distance[held])


class Run:
    """The leader's true motion, and each follower's run."""

    def __init__(self, director: Director) -> None:
        self.leader = leader = Track(director.truth, director.start)
        # Gazebo's twist is a running mean, which lags. The slope of its poses does not.
        leader.state[:, :, RATE] = np.gradient(leader.state[:, :, POSE], leader.time, axis=0)
        self.followers = {
            robot: Follower(record, WEDGE[robot], leader, director.start)
            for robot, record in director.records.items()
        }

    def closest(self) -> float:
        """Return the least distance between any two rovers, the leader among them."""
        tracks = [self.leader, *(follower.track for follower in self.followers.values())]
        ways = [plane(track.at(np.arange(0, END, 0.02)), POSE) for track in tracks]
        return min(abs(one - other).min() for one, other in combinations(ways, 2))


def rms(values: np.ndarray) -> float:
    """Return the root mean square, or NaN, which fails every check, if there are no values."""
    return np.sqrt(np.mean(abs(values) ** 2)) if values.size else np.nan


def worst(values: np.ndarray) -> float:
    """Return the largest, or NaN if there are none."""
    return values.max() if values.size else np.nan


def faults(robot: str, run: Follower) -> Iterator[str]:
    """Yield the checks that a follower fails."""
    if not run.cruise_rms(RATE) <= CRUISE_RMS:
        yield f'its velocity RMS in a steady cruise is over {CRUISE_RMS} m/s'
    if not min(run.coverage(POSE), run.coverage(RATE)) >= COVERAGE:
        yield f'1.96σ covers less than {COVERAGE:.0%} of its errors'
    if not run.out_of_place() <= IN_PLACE:
        yield f'it strays more than {IN_PLACE} m from its place'
    if (run.status[run.cruising()] != 'tracking').any():
        yield 'it is not tracking throughout the steady cruise'
    cut_off = plane(run.track.at(np.arange(CUT + BRAKING, HEAL, 0.02)), POSE)
    if robot in BEYOND and not worst(abs(cut_off - cut_off[0])) <= HOLDING:
        yield 'it does not hold while the link is cut'


ROWS = {
    'Position RMS in a steady cruise (m)': lambda run: f'{run.cruise_rms(POSE):.2g}',
    'Velocity RMS in a steady cruise (m/s)': lambda run: f'{run.cruise_rms(RATE):.2g}',
    'Velocity RMS while tracking (m/s)': lambda run: (
        f'{rms(run.velocity_error[run.status == "tracking"]):.3f}'
    ),
    'Peak velocity error at the dead stop (m/s)': lambda run: f'{run.peak():.3f}',
    f'Time for which that is over {MISLED} m/s (s)': lambda run: f'{run.misled():.2f}',
    'Poses within 1.96σ, whole run, worst axis': lambda run: f'{run.coverage(POSE):.1%}',
    'Velocities within 1.96σ, likewise': lambda run: f'{run.coverage(RATE):.1%}',
    'Median 1.96σ of the velocity (m/s)': lambda run: f'{np.median(abs(plane(run.bar, RATE))):.2g}',
    'Estimates called tracking': lambda run: f'{np.mean(run.status == "tracking"):.1%}',
    'Furthest from its place, when linked (m)': lambda run: f'{run.out_of_place():.3f}',
}


def report(run: Run) -> bool:
    """Print the figures and the failed checks, and return whether the run passed."""
    print(f'\n{"Against the truth from Gazebo":44}', *(f'{robot:>9}' for robot in run.followers))
    for name, figure in ROWS.items():
        print(f'{name:44}', *(f'{figure(follower):>9}' for follower in run.followers.values()))
    failed = [
        f'FAILED: {robot}: {fault}.'
        for robot, follower in run.followers.items()
        for fault in faults(robot, follower)
    ]
    print(f'\nNo two rovers came within {run.closest():.3f} m.')
    if run.closest() < CLEARANCE:
        failed.append(f'FAILED: that is less than the clearance of {CLEARANCE} m.')
    print(*failed or ['Every check passed.'], sep='\n')
    return not failed
