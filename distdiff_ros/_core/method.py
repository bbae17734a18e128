"""What the two methods have in common, as `Observer` sees them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from .clock import IN_STEP
from .diagnosis import Diagnosis
from .link import Link, Sample
from .message import new_name
from .settings import Settings

Samples = list[tuple[Link, Sample]]  # oldest first
Routes = list[tuple[Link, list[float], str]]  # with the sender's frame_id, if that is known
Table = list[list[float]]  # [axis][derivative]


class Method(ABC):
    """One robot's update law, and its links."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.name = settings, new_name()
        self.links = {name: Link(name, settings) for name in settings.links}
        self.now = -math.inf
        self.status = 'waiting'
        self.state: Table = []  # at `now`, if the status comes with an estimate
        self.sending = False  # whether x_0 is fit for the neighbours
        self.route: list[float] | None = None

    @abstractmethod
    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Use what has arrived, and set `state`, `status`, `sending` and `route`."""

    def change(self, settings: Settings) -> None:
        """Take other links or bounds, keeping the state and what is known of links that stay."""
        self.settings = settings
        self.links = {name: self.links.get(name) or Link(name, settings) for name in settings.links}
        for link in self.links.values():
            link.clock.timeout = settings.timeout

    def diagnose(self) -> Diagnosis:
        """Describe the links. A method adds its own account."""
        links = self.links.values()
        problems = {key: text for link in links for key, text in link.problems(self.now).items()}
        states = {link.name: link.state(self.now, self._patience(link)) for link in links}
        return Diagnosis(problems, {}, states)

    def _patience(self, link: Link) -> float:
        """Return the seconds without news after which a link is silent."""
        return self.settings.timeout

    def _advance(self, now: float) -> float:
        """Move `now` on, and return by how much."""
        elapsed, self.now = now - self.now, now
        if elapsed == math.inf:
            return 0.0
        if (leap := elapsed - self.settings.period) > IN_STEP:
            for link in self.links.values():
                link.clock.expect_step(leap, now)
        return elapsed
