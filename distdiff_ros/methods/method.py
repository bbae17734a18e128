"""What a method is: its law, and all that the node, the simulator and the tools must know of it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from distdiff_ros.clock import IN_STEP
from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.link import Link, Sample
from distdiff_ros.settings import Settings
from distdiff_ros.wire import Membership

Samples = list[tuple[Link, Sample]]  # oldest first
Routes = list[tuple[Link, list[float], str]]  # with the sender's frame_id, if that is known
Table = list[list[float]]  # [axis][derivative]
Graph = Sequence[Sequence[int]]  # whom each robot hears: other robots' indices, or LEADER_NODE
Sources = Graph
LEADER_NODE = -1
ECHO_TIMEOUTS = 3.0  # a neighbour that has been silent for longer gets no echo


class Outlook(NamedTuple):
    """What `check` and `simulate` know of a team, for its method to advise on."""

    sources: Graph
    hops: int  # from the leader to the farthest robot
    delay: tuple[float, float]  # the least and the most seconds that a link takes
    loss: float  # the share of messages that are lost
    clock_offset: float  # the most seconds by which a robot's clock is off
    leader_spacing: float  # seconds between the leader's samples, or 0 for one a period
    row_spacing: float  # seconds between the rows of its recording, or 0 if it has none
    # Of the velocity in a simulation, as shares of the leader's peak speed. They are 0 if there
    # was none, or if its events would take the blame.
    worst_error: float
    rms_error: float


class Method(ABC):
    """One robot's update law, and its links. `methods` has the registry."""

    name: ClassVar[str]  # the value of the `method` parameter
    number: ClassVar[int]  # the same on the wire. It is fixed for ever
    side_topic: ClassVar[str]  # the topic beside `output` that carries `route`
    settings_type: ClassVar[type[Settings]] = Settings  # a subclass adds the method's own settings
    live_settings: ClassVar[tuple[str, ...]] = ()  # may change while it runs, besides the links

    needs_output: ClassVar[bool] = True  # a robot reads its neighbours' `output`
    needs_two_way_links: ClassVar[bool] = False
    has_error_bars: ClassVar[bool] = False  # it gives `sigma`, `limit` and `age`
    settles_at_once: ClassVar[bool] = False  # the error has settled by the time it is `tracking`
    # A value counts as of the tick that reads it, whatever its stamp. So a stand-in leader is
    # sampled at every tick, and `output` is sent as the step left it.
    lockstep: ClassVar[bool] = False
    sample_depth: ClassVar[int] = 1  # how many of a link's samples one tick can use

    def __init__(self, settings: Settings, method_names: Mapping[int, str]) -> None:
        """`method_names` are those of all methods, by number, to name a neighbour's."""
        self.settings = settings
        self.membership = Membership(settings, self.number, method_names)
        self.links = {name: Link(name, settings, self.membership) for name in settings.links}
        self.now = -math.inf
        self.status = 'waiting'
        self.state: Table = []  # at `now`, if the status comes with an estimate
        self.age: float | None = None  # of the leader's sample that `state` rests on
        self.sending = False  # whether x_0 is fit for the neighbours
        self.route: list[float] | None = None
        self.jump: list[float] | None = None  # of the leader's position, if this step found one
        self.new_track = False  # this step moved the estimate to what may be another leader
        self._turn = 0  # which link had the last echo

    @classmethod
    def defaults(cls, robots: Sequence[Mapping[str, Any]], graph: Graph) -> list[dict[str, Any]]:
        """Return what follows from a team's graph, for each of these sets of given values."""
        return [{} for _ in robots]

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Yield warnings, each with its fix, if the method does not suit a team."""
        return iter(())

    @abstractmethod
    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Use what has arrived, and set `state`, `status`, `sending` and `route`."""

    def sigma(self) -> Table | None:
        """Return the standard deviation to expect of `state`."""
        return None

    def limit(self) -> Table | None:
        """Return the worst-case error of `state`."""
        return None

    def following(self) -> str | None:
        """Return the link that `state` came by, if it came by one alone."""
        return None

    def change(self, settings: Settings) -> None:
        """Take other links or bounds, keeping the state and what is known of links that stay."""
        self.settings = settings
        self.links = {
            name: self.links.get(name) or Link(name, settings, self.membership)
            for name in settings.links
        }
        for link in self.links.values():
            link.clock.timeout, link.is_leader = settings.timeout, link.name == settings.leader_link

    def diagnose(self) -> Diagnosis:
        """Describe the links. A method adds its own account."""
        links = self.links.values()
        problems = {key: text for link in links for key, text in link.problems(self.now).items()}
        states = {link.name: link.state(self.now, self._patience(link)) for link in links}
        return Diagnosis(problems, {}, states)

    def _patience(self, link: Link) -> float:
        """Return the seconds without news after which a link is silent."""
        return self.settings.timeout

    def _echo(self) -> tuple[float, float]:
        """Return each neighbour in turn, and how old its messages are here: see `LinkClock`."""
        links, lately = list(self.links.values()), self.now - ECHO_TIMEOUTS * self.settings.timeout
        for _ in links:
            self._turn = (self._turn + 1) % len(links)
            if (link := links[self._turn]).sender and link.clock.heard > lately:
                return link.sender, link.clock.least
        return 0.0, 0.0

    def _advance(self, now: float) -> float:
        """Move `now` on, and return by how much."""
        elapsed, self.now = now - self.now, now
        if elapsed == math.inf:
            return 0.0
        if (leap := elapsed - self.settings.period) > IN_STEP:
            for link in self.links.values():
                link.clock.expect_step(leap, now)
        return elapsed
