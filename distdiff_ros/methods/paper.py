"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from distdiff_ros.diagnosis import Diagnosis, per_axis
from distdiff_ros.link import Link, Sample
from distdiff_ros.maths import Number, taylor, wrap
from distdiff_ros.settings import Settings

from .gains import BOUND_MARGIN, PaperSettings, default_gains, grounded_laplacian, least_eigenvalue
from .method import Outlook, Sources
from .peer import Peer

SMOOTHING = 0.5  # timeouts over which σ is averaged for the diagnostics, so that chatter cancels
CHATTER = 0.2  # a velocity error above this share of the leader's peak speed gets a warning


def paper_step(
    x: Sequence[Number], sigma: Number, dt: float, gain: Sequence[Number]
) -> list[Number]:
    """Return x_0 … x_m one step later, by the paper's equation.

        x_μ ← Σ_ν dt^ν/ν! · x_{μ+ν}  −  dt · k_μ · L̃^((μ+1)/(m+1)) · ⌈σ⌋^((m−μ)/(m+1))

    `gain` holds k_μ · L̃^((μ+1)/(m+1)), and ⌈σ⌋^a = |σ|^a · sign(σ). σ is the sum of x_0 − y over
    everything that the robot hears, be y a neighbour's x_0 or the leader's. The numbers are one
    robot's floats, or arrays with an entry for each robot.
    """
    sign = np.sign(sigma) if isinstance(sigma, np.ndarray) else (sigma > 0) - (sigma < 0)
    m, size, push = len(x) - 1, abs(sigma), dt * sign
    return [
        taylor(x, dt, mu) - gain[mu] * (push * size ** ((m - mu) / (m + 1)) if mu < m else push)
        for mu in range(m + 1)
    ]


def step_gains(gains: Sequence[Number], scaled_bound: Number) -> list[Number]:
    """Return the `gain` of `paper_step`, from k_0 … k_m and one axis's L̃."""
    return [k * scaled_bound ** ((mu + 1) / len(gains)) for mu, k in enumerate(gains)]


class Paper(Peer):
    """A robot that runs `paper_step` on the last value heard from each live link."""

    name, number = 'paper', 1
    settings_type = PaperSettings
    lockstep = True

    def __init__(self, settings: PaperSettings, method_names: Mapping[int, str]) -> None:
        super().__init__(settings, method_names, settings.scaled_bound)
        self._gain = [step_gains(settings.gains, bound) for bound in settings.scaled_bound]
        self._held: dict[str, Sample] = {}  # each link's newest
        self._mean_sigma = [0.0] * settings.width

    def _take(self, link: Link, sample: Sample) -> None:
        if link.admits(sample, self.now):
            self._held[link.name] = sample
            self.state = self.state or [[y] + [0.0] * self.settings.order for y in sample.values]

    def _update(self, elapsed: float, live: list[Link]) -> None:
        if not (live and self.state):  # hold still, since a robot that coasted would run away too
            return
        timeout = self.settings.timeout
        dt = min(elapsed, timeout)  # after a stall, a step of its length would throw the state
        for axis, (x, gain) in enumerate(zip(self.state, self._gain, strict=True)):
            sigma = 0.0
            for link in live:  # not `sum`, whose rounding differs between versions of Python
                gap = x[0] - self._held[link.name].values[axis]
                sigma += wrap(gap) if axis == self._yaw else gap
            self.state[axis] = paper_step(x, sigma, dt, gain)
            weight = dt / (dt + SMOOTHING * timeout)
            self._mean_sigma[axis] += weight * (sigma - self._mean_sigma[axis])

    def _distance(self, link: Link) -> list[float]:
        stamp, values = self._held[link.name][:2]
        ahead = stamp + link.clock.offset - self.now
        gaps = [taylor(x, ahead) - y for x, y in zip(self.state, values, strict=True)]
        if self._yaw is not None:
            gaps[self._yaw] = wrap(gaps[self._yaw])
        return list(map(abs, gaps))

    def diagnose(self) -> Diagnosis:
        """Add the mean of σ."""
        diagnosis = super().diagnose()
        diagnosis.values['residual'] = per_axis(self._mean_sigma)
        return diagnosis

    @classmethod
    def defaults(
        cls, robots: Sequence[Mapping[str, Any]], sources: Sources
    ) -> list[dict[str, Any]]:
        """Return the scaled bound, and the gains unless every robot has its own."""
        has_gains = all('gains' in given for given in robots)
        eigenvalue = None if has_gains else least_eigenvalue(grounded_laplacian(sources)[0])
        return [
            {'scaled_bound': [BOUND_MARGIN * bound for bound in given.get('derivative_bound', ())]}
            | ({'gains': default_gains(given.get('order', 1), eigenvalue)} if eigenvalue else {})
            for given in robots
        ]

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Warn of a recording or a period that is too slow."""
        yield from super().advice(settings, outlook)
        if outlook.row_spacing > settings.timeout:
            yield (
                f'The rows are {outlook.row_spacing:.3g} s apart, and `paper` is simulated on '
                'straight lines between them, which a real leader cannot send. Expect far larger '
                'errors than these, or use `method: cascade`.'
            )
        if outlook.worst_error > CHATTER:
            yield (
                f'With `method: paper` at a period of {settings.period:g} s, the velocity error is '
                f"over {CHATTER:.0%} of the leader's speed: it will chatter, or is slow to "
                'converge. Use `method: consensus`, which sends the same and is made for such '
                'rates, or `method: cascade`, or a shorter period: the chatter shrinks with it.'
            )
