"""Random teams that meet random mixes of faults, close enough in time to overlap."""

from __future__ import annotations

import math
from random import Random
from typing import Any

import numpy as np

from distdiff_ros.clock import OTHER_CLOCK

from . import networks
from .leaders import Sample, Source, circle, during, frozen, silent, sine, stepped, stop_and_go
from .networks import WIFI, WIRE, cut, delayed
from .scores import Case, Figures, score
from .vehicles import AIRCRAFT, CAR, RTK, SHIP, doppler, resent, wandering
from .world import World, team

FIRST, FIRST_OUTDOORS = 2.0, 10.0  # the faults start within a second of this time
USUAL = 1.5  # seconds in which most teams are back. Only the others are run for longer
SMALL_STEP = 0.06  # seconds by which the leader's clock may be set, and still pass for a delay
HOPELESS = 10.0  # a team that is not back this long after the last fault needs a restart
HOPELESS_OUTDOORS = 25.0  # 25 of a ship's fixes, as against 100 samples or more indoors


class Mischief:
    """The kinds of fault. Each spoils the world from `at` on, and returns when it is over."""

    def __init__(self, world: World, rng: Random, kinds: list[str]) -> None:
        self._world, self._rng = world, rng
        # A step that nobody witnesses is rightly taken for a delay, unless it is over an hour.
        hides_a_step = {'restart', 'silence', 'cut_link', 'not_a_number'} & {*kinds}
        self._least_step = 2 * OTHER_CLOCK if hides_a_step else 1.0

    def wild_pose(self, at: float) -> float:
        """Throw one sample off by up to a kilometre."""
        size, seconds = self._signed(0.3, 1000), 1 / self._world.rate
        return self._spoil(at, seconds, lambda t, y: (t, y + size))

    def scattered_poses(self, at: float) -> float:
        """Throw a fifth of the samples off by up to 2 m."""
        rng = self._rng
        return self._spoil(
            at, rng.uniform(0.3, 2), lambda t, y: (t, y + rng.uniform(-2, 2) * (rng.random() < 0.2))
        )

    def jump(self, at: float) -> float:
        """Move the leader's position for good."""
        truth, listeners = self._world.leaders['leader']
        self._world.leaders = {'leader': (stepped(truth, at, self._signed(0.15, 3)), listeners)}
        return at

    def zeros(self, at: float) -> float:
        """Send zeros now and then."""
        spell = self._rng.uniform(0.05, 0.2)
        return self._spoil(at, 1.5, lambda t, y: (t, y * ((t - at) // spell % 2)))

    def not_a_number(self, at: float) -> float:
        """Send NaN."""
        return self._spoil(at, self._rng.uniform(0.05, 1), lambda t, y: (t, y * math.nan))

    def freeze(self, at: float) -> float:
        """Repeat a pose with new stamps."""
        seconds = self._rng.uniform(0.1, 0.3)
        return self._spoil(0, at + seconds, frozen(at, seconds))

    def noise_grows(self, at: float) -> float:
        """Add noise of up to ±5 cm."""
        rng, size = self._rng, self._rng.uniform(0.01, 0.05)
        return self._spoil(at, 1.5, lambda t, y: (t, y + rng.uniform(-size, size)))

    def silence(self, at: float) -> float:
        """Send nothing."""
        return self._spoil(at, self._rng.uniform(0.1, 2), silent)

    def stamps_step(self, at: float) -> float:
        """Set the leader's clock, by a little or by a lot."""
        size = self._rng.choice(
            [self._signed(0.01, SMALL_STEP), self._signed(self._least_step, 1e9)]
        )
        self._spoil(at, math.inf, lambda t, y: (t + size, y))
        return at

    def clock_steps(self, at: float) -> float:
        """Set a robot's clock, by a second or by a day."""
        size = self._signed(self._least_step, 1e5)
        self._world.clocks = {self._rng.choice(self._world.team): lambda t: size * (t >= at)}
        return at

    def restart(self, at: float) -> float:
        """Start a robot afresh."""
        self._world.at(at, self._world.start, self._rng.choice(self._world.team))
        return at

    def cut_link(self, at: float) -> float:
        """Cut a link, which may be the leader's."""
        link, end = self._link(), at + self._rng.uniform(0.1, 2)
        self._world.net = cut(lambda m: at < m.time < end and m.between(*link), self._world.net)
        return end

    def late_link(self, at: float) -> float:
        """Make a link up to a second late."""
        link, end, late = self._link(), at + self._rng.uniform(0.5, 2), self._rng.uniform(0.1, 1)
        self._world.net = delayed(
            lambda m: late * (at < m.time < end and m.between(*link)), self._world.net
        )
        return end + late

    def stalls(self, at: float) -> float:
        """Stall every link once."""
        self._world.net = networks.stalling(self._rng.getrandbits(32), at, at + 2, self._world.net)
        return at + 2.4

    def shuffle(self, at: float) -> float:
        """Reorder and repeat the messages on every link."""
        self._world.net = networks.shuffling(at, at + 1.5, 0.08, self._world.net)
        return at + 1.6

    def _spoil(self, at: float, seconds: float, spoil: Source) -> float:
        first, then = self._world.source, during(at, seconds, spoil)

        def source(t: float, values: np.ndarray) -> Sample:
            before = first(t, values)
            after = before and then(t, before[1])
            return after and (before[0] + after[0] - t, after[1])  # the clocks' errors add up

        self._world.source = source
        return at + seconds

    def _signed(self, least: float, most: float) -> float:
        return self._rng.choice([-1, 1]) * least * (most / least) ** self._rng.random()

    def _link(self) -> tuple[int | str, int]:
        world = self._world
        links = [(j, i) for i in world.team for j in world.neighbors[i] if j < i]
        return self._rng.choice([*links, *(('leader', i) for i in world.leaders['leader'][1])])


KINDS = [name for name in vars(Mischief) if not name.startswith('_')]


def random_graph(rng: Random) -> tuple[dict[str, Any], str]:
    """Return the links of 2 to 8 robots, as options of `team`, and their description."""
    size = rng.randint(2, 8)
    tree = [(rng.randrange(max(i - 3, 0), i), i) for i in range(1, size)]
    spare = [edge for edge in networks.mesh(size) if edge not in tree and rng.random() < 0.12]
    listeners = sorted({0, *rng.choices(range(size), k=rng.choice([0, 0, 1, 2]))})
    link, net = rng.choice([('wire', WIRE), ('Wi-Fi', WIFI)])
    if rng.random() < 0.2:  # outwards along the tree, and inwards along the rest
        arrows = {*tree, *((b, a) for a, b in spare), *(('leader', i) for i in listeners)}
        link, net = f'one-way {link}', cut(lambda m: (m.sender, m.receiver) not in arrows, net)
    story = f'Edges {tree + spare} on {link}, with listeners {listeners}'
    return {'edges': tree + spare, 'listeners': listeners, 'net': net}, story


def indoors(rng: Random, graph: dict[str, Any]) -> tuple[Case, str]:
    """Return a healthy team behind a small robot, and its description."""
    speed = rng.uniform(0.2, 0.8)
    motion, truth, axes = rng.choice(
        [
            ('a circle', circle(speed), 'x,yaw'),
            ('a swing', sine(speed, 1), 'x'),
            ('stop and go', stop_and_go(speed / 2, 0.8, 2.3), 'x'),
        ]
    )
    noise = rng.choice([0.0, 5e-4, 0.002, 0.005])
    options = {
        'rate': rng.choice([10, 10, 20, 20, 30, 30, 50, 100]),
        'noise': noise,
        'noise_bound': rng.choice([0.0, noise]),
        'order': rng.choice([1, 1, 2, 2, 3]),
        'derivative_bound': rng.choice([1.0, 3.0, 10.0]),
        'period': 0.02,
    }
    world = team(truth, axes=axes, seed=rng.random(), **graph, **options)
    return Case(world, FIRST, FIRST), f'{motion} at {speed:.2f}\n{options}'


def outdoors(rng: Random, graph: dict[str, Any]) -> tuple[Case, str]:
    """Return a healthy team behind a vehicle with a GPS, and its description."""
    name, vehicle = rng.choice([('a car', CAR), ('a ship', SHIP), ('an aircraft', AIRCRAFT)])
    seed, rate, seconds = rng.random(), vehicle.settings['rate'], rng.choice([5, 20, 60])
    plain = {'source': wandering(seed, 1.0, seconds), 'noise_bound': 4.0}
    sensor, options, tolerance = rng.choice(
        [
            ('RTK', RTK, (0.5, 1)),
            ('RTK, resent', RTK | {'rate': 4 * rate, 'source': resent(1 / rate)}, (0.5, 1)),
            ('a plain GPS', plain, (6, 5)),
            ('a GPS that states its σ', plain | {'noise_bound': 0.0, 'stated': 1.0}, (6, 5)),
            ('a GPS with Doppler', plain | {'twist': doppler(seed, vehicle.truth)}, (6, 5)),
        ]
    )
    world = vehicle.team(seed=seed, **graph, **options)
    return Case(world, FIRST_OUTDOORS, FIRST_OUTDOORS, tolerance=tolerance), f'{name} on {sensor}'


def _mistimed(world: World) -> float:
    """Return the metres by which a team may rightly be off, once a clock has been set.

    A small step passes for a delay. The offset after a large one holds the wait for a tick.
    """
    speed = math.hypot(*(axis[1] for axis in world.leaders['leader'][0](0)))
    return speed * max(SMALL_STEP, world.parameters[0]['period'])


def random_case(seed: int, is_outdoors: bool = False) -> tuple[Case, str]:
    """Return a random team with one to four kinds of fault, and its description."""
    rng = Random(seed)
    graph, links = random_graph(rng)
    case, leader = (outdoors if is_outdoors else indoors)(rng, graph)
    kinds = rng.sample(KINDS, rng.randint(1, 4))
    mischief, story = Mischief(case.world, rng, kinds), f'{links}, behind {leader}'
    for kind in kinds:
        at = case.start + rng.random()
        end = getattr(mischief, kind)(at)
        case = case._replace(end=max(case.end, end))
        if is_outdoors and kind in ('stamps_step', 'clock_steps'):
            case = case._replace(
                tolerance=(case.tolerance[0] + _mistimed(case.world), case.tolerance[1])
            )
        story += f'\n{kind} from {at:.2f} s to {end:.2f} s'
    return case, story


def outcome(case: Case) -> Figures:
    """Run the case, for longer if need be. `back` is infinite if the team needs a restart."""
    figures = score(case, USUAL)
    hopeless = HOPELESS_OUTDOORS if case.start == FIRST_OUTDOORS else HOPELESS
    return figures if math.isfinite(figures.back) else score(case, hopeless)
