"""One robot's tick with `method: consensus`: predict, screen the samples, and correct."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from distdiff_ros.clock import IN_STEP
from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.link import LARGE_OFFSET, Link, Sample
from distdiff_ros.maths import taylor, wrap
from distdiff_ros.methods.method import LEADER_NODE, Graph, Outlook, Table
from distdiff_ros.methods.peer import HOLD, SHORT_GAP, Peer
from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST
from distdiff_ros.wire import Heartbeat, Refused

from . import law
from .advice import FIX, team_warnings
from .differentiator import Differentiator, across_gap
from .screen import RUN_TIMEOUTS, Screen

STEP_WEIGHT = 0.02  # of each tick in the mean step
STALE_LAG = 0.7  # τ is at least this share of the samples' age now, or an error feeds on itself
SMOOTH_RUN = 0.06  # timeouts for which a run must last after a gap, if it is a neighbour's
# The wait after a short gap, in timeouts, and its factor for each derivative above the velocity,
# which is all that a restart measures.
SHORT_HOLD, HOLD_PER_ORDER = 0.25, 3.0
LAGGING = 0.1  # a share of acceleration·timeout², by which a robot may be behind above order 1


class Consensus(Peer):
    """A robot that steps towards the mean of its neighbours, or follows the leader if it can."""

    name, number = 'consensus', 2
    settings_type = law.ConsensusSettings

    def __init__(self, settings: law.ConsensusSettings) -> None:
        super().__init__(settings, settings.derivative_bound)
        self._connectivity = settings.connectivity or 1.0
        self._short_hold = min(SHORT_HOLD * HOLD_PER_ORDER ** (settings.order - 1), HOLD)
        self._screens: dict[Link, Screen] = {}
        self._arrived: dict[Link, Sample] = {}  # since the last tick
        self._differentiators: list[Differentiator] = []
        self._leader: Link | None = None  # its link, while that is followed
        self._dt = settings.period  # the mean step, which is longer if ticks are missed
        self._has_restarted = False
        # In a gap the team drifts, and the law would swing on the way back. So each robot waits for
        # a parent with fresh news, takes its state from that, and ignores those that still wait.
        self._is_adrift, self._last_sequence = False, 0.0
        self._waiting: set[Link] = set()

    @classmethod
    def defaults(cls, robots: Sequence[Mapping[str, Any]], graph: Graph) -> list[dict[str, Any]]:
        """Return `connectivity` for the robots that need it."""
        needs = [given.get('order', 1) > 1 and 'connectivity' not in given for given in robots]
        # Any sets of values before the robots' own are the team's common ones.
        own = robots[-len(graph) :]
        is_told = [
            LEADER_NODE in heard and bool(given.get('leader_topic') or given.get('leader_frame'))
            for given, heard in zip(own, graph, strict=True)
        ]
        found = {'connectivity': law.slowest_mode(graph, is_told)} if any(needs) else {}
        return [found if need else {} for need in needs]

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Warn of a graph that is too deep, a radio that is too slow, and clocks that differ."""
        yield from super().advice(settings, outlook)
        yield from team_warnings(settings, outlook)

    def diagnose(self) -> Diagnosis:
        """Add what is wrong with the clocks."""
        diagnosis = super().diagnose()
        for name, link in self.links.items():
            if link in self._screens and (seconds := self._mistiming(link)) > LARGE_OFFSET:
                delay = ' If it is a delay, set `synchronised_clocks: true`.' * link.may_be_leader
                diagnosis.problems[name, 'clock'] = (
                    f'{name} may have a clock offset of {seconds:.3f} s, and the estimate would '
                    f'be off by the distance travelled in that time. {FIX}{delay}'
                )
        return diagnosis

    def _take(self, link: Link, sample: Sample) -> None:
        """Keep a sample, unless its clock or its sensor is at fault. Then it counts as silence."""
        age, used = self.now - sample.stamp, link.used
        if self.settings.timeout < abs(age) < LARGEST:
            link.refuse(_out_of_time(age), self.now)
        elif not link.admits(sample, self.now):
            return
        elif link.clock.offset and _has_bad_clock(link):
            link.used = used
            link.refuse(_out_of_time(link.clock.offset), self.now)
        elif link.may_be_leader and (fault := self._sensor_fault(link, sample)):
            link.used = used
            if fault.text:
                link.refuse(Refused(*fault), self.now)
        else:
            if link not in self._screens:
                self._screens[link] = Screen(link, self.settings, self._at_rest)
            skipped, self._arrived[link] = self._arrived.get(link), sample
            if skipped and link.may_be_leader and self.status == 'converging' and self.state:
                far = self._screens[link].far_axes(self._errors(skipped), self._tolerances)
                self._doubted = self.now if far else self._doubted  # it may be another vehicle's

    def _update(self, elapsed: float, live: list[Link]) -> None:
        """Predict, screen what has arrived, and then follow the leader or the neighbours."""
        arrived, self._arrived = self._arrived, {}
        if self.status != 'waiting' and (not live or elapsed > self.settings.timeout):
            self.state = []  # it would only coast away
        liveness = self._liveness
        if liveness.suspects and (math.inf in self._disagreement or liveness.is_unsure(self.now)):
            self._is_adrift, self._last_sequence = True, liveness.sequence
            self._waiting = {link for link in self.links.values() if not link.may_be_leader}
            self._screens = {link: Screen(link, self.settings, self._at_rest) for link in live}
        if not live:
            return
        self._dt += STEP_WEIGHT * (min(elapsed or self._dt, 3 * self._dt) - self._dt)
        leader = self.links.get(self.settings.leader_link)
        leader = leader if leader in live else None
        if leader is not self._leader:
            self._leader, self._differentiators = leader, []
        for x in self.state:
            if leader and len(x) > 2:
                x[:-1] = [taylor(x, elapsed, mu) for mu in range(len(x) - 1)]
            else:
                x[0] += elapsed * x[1]
        errors = {}
        for link, sample in arrived.items():
            is_used = link is leader if leader else link in live
            if is_used and (found := self._screen(link, sample, live)):
                errors[link] = found
        if not self.state:
            return
        if leader:
            self._follow(leader, arrived[leader] if leader in errors else None, elapsed)
        else:
            self._agree(live, errors)

    def _screen(self, link: Link, sample: Sample, live: list[Link]) -> list[float] | None:
        """Return a new sample's errors if the law may use it. A run may restart the state."""
        screen = self._screens[link]
        if link in self._waiting or (self._is_adrift and link not in self._path.parents):
            return None
        if self._is_adrift or not self.state:
            self._begin(link, sample, screen)
            return None
        errors = self._errors(sample)
        if not (far := screen.far_axes(errors, self._tolerances)):
            screen.accept(sample, errors)
            return errors
        is_run = screen.hold_back(sample)
        is_tracking = self.status == 'tracking'
        if screen.held_back > 1 or not is_tracking:  # one wild sample does not end `tracking`
            screen.errors = errors
        parents = [parent for parent in self._path.parents if parent in live]
        if not is_run or (len(parents) == 1 and parents != [link]):
            return None  # it is for that neighbour to move
        if parents == [link] and any(abs(errors[i]) > 2 * self._path.beyond[i] for i in far):
            if not is_tracking:  # the parent is certainly the nearer, but the status goes first
                self._restart(sample, screen, far)
            return None
        screen.usable = sample  # nothing says who is right, so the law must settle it
        return errors

    def _begin(self, link: Link, sample: Sample, screen: Screen) -> None:
        """With no state, or one that has drifted in a gap, wait for a run and start from that."""
        is_smooth = self._is_adrift and link.is_observer  # which has just done the same
        if screen.hold_back(sample, SMOOTH_RUN if is_smooth else RUN_TIMEOUTS):
            zeros = [[0.0] * (self.settings.order + 1) for _ in sample.values]
            self.state = self._across_gap(sample) or self.state or zeros
            self._restart(sample, screen, range(len(self.state)), is_smooth)
            self._is_adrift = False

    def _across_gap(self, sample: Sample) -> Table:
        """Return the state from before a short gap, carried on to a sample from after it."""
        then, tracked = self._tracked
        if not tracked or not 0 < (gap := sample.stamp - then) < SHORT_GAP * self.settings.timeout:
            return []
        state = []
        for axis, x in enumerate(tracked):
            miss, bound = sample.values[axis] - taylor(x, gap), self.settings.derivative_bound[axis]
            state.append(across_gap(x, gap, wrap(miss) if axis == self._yaw else miss, bound))
        return state

    def _restart(
        self, sample: Sample, screen: Screen, axes: Sequence[int], is_smooth: bool = False
    ) -> None:
        """Move the position and the velocity onto a link's run, on these axes."""
        if not self._has_restarted:  # an `initial_state` that is this far off is no guide
            self.state = list(map(_first_order, self.state))
        errors, age = self._errors(sample), self.now - sample.stamp
        for axis in axes:
            x = self.state[axis]
            expected = taylor(x, -age - screen.span() / 2, 1)
            change = screen.velocity(axis, expected, is_smooth) - expected
            x[0], x[1] = x[0] - errors[axis] + change * age, x[1] + change
        self._differentiators, self._has_restarted = [], True
        for each in self._screens.values():
            each.forget()

    def _follow(self, leader: Link, sample: Sample | None, elapsed: float) -> None:
        """Take the state from the leader's samples alone."""
        differentiators = self._differentiators or self._start_differentiators(leader.clock.newest)
        for axis, differentiator in enumerate(differentiators):
            if sample:
                differentiator.update(sample.stamp, sample.values[axis])
            self.state[axis] = differentiator.state(self.state[axis][0], self.now, elapsed)

    def _agree(self, live: list[Link], new: dict[Link, list[float]]) -> None:
        """Correct the state by the mean error of the links whose samples are fresh."""
        errors, age_now, mean_age, least_age = [], 0.0, 0.0, 0.0
        for link in live:
            screen = self._screens[link]
            if sample := screen.usable:
                age = self.now - sample.stamp
                if screen.is_fresh(abs(age), link in new):
                    errors.append(new.get(link) or self._errors(sample))
                    age_now, mean_age = age_now + abs(age), mean_age + screen.mean_age
                    least_age += min(abs(link.clock.least), screen.mean_age)
        count = len(errors) or 1
        sums = map(sum, zip(*errors, strict=True))
        lag, k0 = law.lag_and_k0(mean_age / count, least_age / count, self._dt)
        least_tau = max(lag, STALE_LAG * age_now / count)
        for x, total, bound in zip(self.state, sums, self._accelerations(), strict=False):
            x[:2] = law.consensus_step(x, total / count, self._dt, least_tau, k0, bound)
        if self.settings.order > 1:
            self._differentiate_x0(law.response_time(lag, self._connectivity))

    def _differentiate_x0(self, response: float) -> None:
        """Set x_2 … x_m, smoothed over the team's own swing and over the leader's noise."""
        smoothing = law.SMOOTHING * (self.settings.order + 2) * response
        differentiators = self._differentiators or self._start_differentiators(self.now)
        noises = self.settings.noise_bound
        for x, each, noise in zip(self.state, differentiators, noises, strict=True):
            each.update(self.now, x[0], smoothing, noise)
            x[2:] = each.higher_derivatives()

    def _accelerations(self) -> Sequence[float]:
        """Return a bound on the leader's acceleration, which only order 1 is given."""
        if self.settings.order == 1:
            return self.settings.derivative_bound
        axes, timeout = zip(self.state, self._at_rest, strict=True), self.settings.timeout
        return [2 * (abs(x[2]) + at_rest / timeout**2) for x, at_rest in axes]

    def _start_differentiators(self, stamp: float) -> list[Differentiator]:
        """Start each axis's differentiator from the state, as it was at this time."""
        for axis, x in enumerate(self.state):
            then = [taylor(x, stamp - self.now, mu) for mu in range(len(x))]
            self._differentiators.append(Differentiator(then, stamp, self.settings, axis))
        return self._differentiators

    def _errors(self, sample: Sample) -> list[float]:
        """Return x_0 − y on each axis, at the sample's stamp.

        Among neighbours the higher derivatives are left out. Fed back, they could be unstable.
        """
        ahead, errors, values = sample.stamp - self.now, [], sample.values
        for axis, x in enumerate(self.state):
            error = (taylor(x, ahead) if self._leader else x[0] + ahead * x[1]) - values[axis]
            errors.append(wrap(error) if axis == self._yaw else error)
        return errors

    def _distance(self, link: Link) -> list[float]:
        """Take the stamp at its word, and add what an offset of the link's clock may cost."""
        if self._is_adrift:
            return self._unbounded
        link = self._leader or link
        errors = self._screens[link].errors
        is_in_step = not (link.may_be_leader or link.clock.offset)
        if is_in_step or not (seconds := self._mistiming(link)):  # as nearly always
            return list(map(abs, errors))
        return [abs(e) + seconds * abs(x[1]) for e, x in zip(errors, self.state, strict=True)]

    def _mistiming(self, link: Link) -> float:
        """Return by how much a link's stamps may be wrong. A leader's delay may be an offset."""
        clock = link.clock
        return abs(clock.offset) + (clock.uncertainty(self.now) if link.may_be_leader else 0.0)

    def _tolerances(self) -> list[float]:
        """Above order 1, allow for the lag behind an acceleration, which no bound then covers."""
        tolerances = super()._tolerances()
        for axis, x in enumerate(self.state if self.settings.order > 1 else ()):
            tolerances[axis] += LAGGING * abs(x[2]) * self.settings.timeout**2
        return tolerances

    def _is_settled(self) -> bool:
        """Positions that agree say too little of the higher derivatives, so those must settle."""
        return self.settings.order == 1 or all(
            map(Differentiator.is_settled, self._differentiators)
        )

    def _forget_links(self) -> None:
        super()._forget_links()
        links, self._arrived = set(self.links.values()), {}
        self._waiting &= links
        self._screens = {link: screen for link, screen in self._screens.items() if link in links}

    def _hear(self, link: Link, heartbeat: Heartbeat) -> None:
        if _has_bad_clock(link):
            heartbeat = heartbeat._replace(disagreement=[])
        elif heartbeat.sequence > self._last_sequence and math.inf not in heartbeat.disagreement:
            self._waiting.discard(link)
        super()._hear(link, heartbeat)


def _first_order(x: list[float]) -> list[float]:
    return [*x[:2], *[0.0] * (len(x) - 2)]


def _has_bad_clock(link: Link) -> bool:
    """Return whether a neighbour's clock is so far off that its samples would upset the law."""
    return abs(link.clock.offset) > IN_STEP and not link.may_be_leader


def _out_of_time(age: float) -> Refused:
    when = f'{-age:.3g} s in the future' if age < 0 else f'{age:.3g} s old'
    delay = ' If that is a delay, raise `timeout`.' * (age > 0)
    text = f"has stamps {when} by this robot's clock, so they are not used. {FIX}{delay}"
    return Refused('clock', text)
