"""What a method is: its law, and all that the node, the simulator and the tools must know of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from distdiff_ros.clock import IN_STEP
from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.link import Link, Sample
from distdiff_ros.settings import Settings
from distdiff_ros.topics import MAX_MATCHES, is_pattern, matches
from distdiff_ros.validate import InputError, suggestion
from distdiff_ros.wire import Membership, News

from .dispute import Dispute

Samples = list[tuple[Link, Sample]]  # oldest first
Routes = list[tuple[Link, list[float], str]]  # with the sender's frame_id, if that is known
Table = list[list[float]]  # [axis][derivative]
Graph = Sequence[Sequence[int]]  # whom each robot hears: other robots' indices, or LEADER_NODE
LEADER_NODE = -1
METHODS: dict[str, type['Method']] = {}  # by name: `methods` registers them
ABSENT = 3.0  # timeouts of silence after which a link gets no echo, and a matched one is forgotten


def worst_chain(robots: int) -> Graph:
    """Return the graph with the slowest mode of all: a chain with the leader at one end."""
    return [[j for j in (i - 1, i + 1) if j < robots] for i in range(robots)]


class Outlook(NamedTuple):
    """What `check` and `simulate` know of a team, for its method to advise on."""

    graph: Graph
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
    settles: bool = True  # from a distant start, which is tried if the method `may_not_settle`


class Method(ABC):
    """One robot's update law, and its links."""

    name: ClassVar[str]  # the value of the `method` parameter
    number: ClassVar[int]  # the same on the wire. It is fixed for ever
    side_topic: ClassVar[str]  # the topic beside `output` that carries `route`
    settings_type: ClassVar[type[Settings]] = Settings  # a subclass adds the method's own settings
    live_settings: ClassVar[tuple[str, ...]] = ()  # may change while it runs, besides the links

    needs_output: ClassVar[bool] = True  # a robot reads its neighbours' `output`
    needs_two_way_links: ClassVar[bool] = False
    has_error_bars: ClassVar[bool] = False  # it gives `sigma`, `limit` and `age`
    settles_at_once: ClassVar[bool] = False  # the error has settled by the time it is `tracking`
    may_not_settle: ClassVar[bool] = False  # its settings decide whether it does from far away
    # A value counts as of the tick that reads it, whatever its stamp. So a stand-in leader is
    # sampled at every tick, and `output` is sent as the step left it.
    lockstep: ClassVar[bool] = False
    sample_depth: ClassVar[int] = 1  # how many of a link's samples one tick can use

    def __init__(self, settings: Settings) -> None:
        self.settings, names = settings, {each.number: name for name, each in METHODS.items()}
        self.membership = Membership(settings, self.number, names)
        self.links: dict[str, Link] = {}
        self.now = -math.inf
        self.status = 'waiting'
        self.state: Table = []  # at `now`, if the status comes with an estimate
        self.age: float | None = None  # of the leader's sample that `state` rests on
        self.sending = False  # whether x_0 is fit for the neighbours
        self.route: list[float] | None = None
        self.jump: list[float] | None = None  # of the leader's position, if this step found one
        self.new_track = False  # this step moved the estimate to what may be another leader
        self._dispute = Dispute(settings.width)
        self._turn = 0  # which link had the last echo
        self._next_look = -math.inf  # for links to forget
        self._crowded = 0  # for how many more looks a link that was turned away is warned of
        self._relink()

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

    def link(self, name: str) -> Link | None:
        """Return the link that a message came by, or None if it is one too many.

        Raises InputError unless the settings list the name, or have a pattern that it matches.
        """
        if link := self.links.get(name):
            link.is_idle = False
        elif not self._is_match(name):
            known = self.settings.links
            hint = suggestion(name, known) if known else 'It has no links.'
            raise InputError(f"'{name}' is not in neighbors or leader_topic. {hint}")
        elif len(self.links) < self._most_links:
            link = self.links[name] = Link(name, self.settings, self.membership)
        else:
            self._crowded = 3
        return link

    def change(self, settings: Settings) -> None:
        """Take other links or bounds, keeping the state and what is known of links that stay."""
        self.settings = settings
        self._relink()

    def diagnose(self) -> Diagnosis:
        """Describe the links. A method adds its own account.

        With a pattern, links come and go. So does the leader's, while others bring news of it.
        """
        diagnosis = Diagnosis(self._dispute.problems(self.now), {}, {})
        for name, link in self.links.items():
            if link.is_matched and link.sender == self.membership.name:
                continue
            diagnosis.problems.update(link.problems(self.now))
            state = link.state(self.now, self._patience(link))
            if not (link.is_matched and state.silent):
                is_excused = link.is_leader and self._patterns and self.sending
                diagnosis.links[name] = state._replace(silent=False) if is_excused else state
        if self._crowded:
            diagnosis.problems['', 'neighbors'] = (
                f'more than {MAX_MATCHES} robots match `neighbors`, and the rest are not heard. '
                'Give each team its own prefix, such as /team_a/*/observer/output.'
            )
        return diagnosis

    def _relink(self) -> None:
        """Have the links that the settings list, and those known ones that still match."""
        settings, known = self.settings, self.links
        self._patterns = [name for name in settings.neighbors if is_pattern(name)]
        listed = [name for name in settings.links if name not in self._patterns]
        matched = [name for name in known if name not in listed and self._is_match(name)]
        self._most_links = len(listed) + MAX_MATCHES
        self.links = {}
        for name in (*listed, *matched):
            link = self.links[name] = known.get(name) or Link(name, settings, self.membership)
            link.change(settings)

    def _is_match(self, name: str) -> bool:
        return not is_pattern(name) and any(matches(pattern, name) for pattern in self._patterns)

    def _forget_links(self) -> None:
        """Drop the matched links that are idle, and all that is kept of any link that has gone."""
        for link in list(self.links.values()):
            if link.is_idle:
                del self.links[link.name]
            link.is_idle = link.is_matched
        self._next_look = self.now + ABSENT * self.settings.timeout
        self._crowded = max(self._crowded - 1, 0)

    def _patience(self, link: Link) -> float:
        """Return the seconds without news after which a link is silent."""
        return self.settings.timeout

    def _pack(self, news: News) -> list[float]:
        """Return the `route` that carries this news, with an echo for each neighbour in turn."""
        now, links, echo = self.now, [*self.links.values()], (0.0, 0.0)
        lately = now - ABSENT * self.settings.timeout
        for _ in links:
            self._turn = turn = (self._turn + 1) % len(links)
            if (link := links[turn]).sender and link.clock.heard > lately:
                echo = link.sender, link.clock.least
                break
        dispute = self._dispute.news(now) if now < self._dispute.ends else None
        return self.membership.pack(news, echo, dispute, now)

    def _advance(self, now: float) -> float:
        """Move `now` on, and return by how much."""
        elapsed, self.now = now - self.now, now
        if now >= self._next_look:
            self._forget_links()
        if elapsed == math.inf:
            return 0.0
        if (leap := elapsed - self.settings.period) > IN_STEP:
            for link in self.links.values():
                link.clock.expect_step(leap, now)
        return elapsed
