"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distdiff_ros import validate
from distdiff_ros.diagnosis import Diagnosis, per_axis
from distdiff_ros.link import Link, Sample
from distdiff_ros.maths import Number, taylor, wrap
from distdiff_ros.settings import Settings, each, setting
from distdiff_ros.validate import InputError, within
from distdiff_ros.wire import Refused

from .method import Graph, Outlook
from .peer import Peer, grounded_laplacian, least_eigenvalue


def paper_step(
    x: Sequence[Number], error: Number, dt: float, gain: Sequence[Number]
) -> list[Number]:
    """Return x_0 … x_m one step later, by the paper's equation.

        x_μ ← Σ_ν dt^ν/ν! · x_{μ+ν}  −  dt · k_μ · L̃^((μ+1)/(m+1)) · ⌈σ⌋^((m−μ)/(m+1))

    `gain` holds k_μ · L̃^((μ+1)/(m+1)), and ⌈σ⌋^a = |σ|^a · sign(σ). The paper's σ is the consensus
    `error`: the sum of x_0 − y over everything that the robot hears, be y a neighbour's x_0 or the
    leader's. The numbers are one robot's floats, or arrays with an entry for each robot.
    """
    sign = np.sign(error) if isinstance(error, np.ndarray) else (error > 0) - (error < 0)
    m, size, push = len(x) - 1, abs(error), dt * sign
    new: list[Number] = []
    for mu in range(m):
        new.append(taylor(x, dt, mu) - gain[mu] * (push * size ** ((m - mu) / (m + 1))))
    new.append(x[m] - gain[m] * push)  # for μ = m the power is 0, which leaves the sign
    return new


def step_gains(gains: Sequence[Number], scaled_bound: Number) -> list[Number]:
    """Return the `gain` of `paper_step`, from k_0 … k_m and one axis's L̃."""
    return [k * scaled_bound ** ((mu + 1) / len(gains)) for mu, k in enumerate(gains)]


# The default gains are a heuristic, since the proof names no numbers.
# Levant's recursive differentiator gains, starting with that of the sign term.
LEVANT = (1.1, 1.5, 2.0, 3.0, 5.0, 7.0)
# The scaled bound over the leader's. Less leaves the sign term no margin; more only adds chatter.
BOUND_MARGIN = 3.0
# How hard the graph's slowest mode is driven: measured trade-offs of settling against chatter.
DRIVE_ORDER_1, DRIVE_ABOVE = 0.25, 0.6

SMOOTHING = 0.5  # timeouts over which the error is averaged for the diagnostics, against chatter
CHATTER = 0.2  # a velocity error above this share of the leader's peak speed gets a warning


@dataclass(frozen=True)
class PaperSettings(Settings):
    """The settings, with the paper's gains."""

    gains: tuple[float, ...] = setting(
        (),
        each(validate.positive),
        'none',
        'k_0 ... k_m, for paper only. A lone node needs them; a team file derives them.',
    )
    scaled_bound: tuple[float, ...] = setting(
        (),
        each(validate.positive),
        'none',
        "The paper's scaled L, for paper only. One number, or one per axis. As for gains.",
    )

    def checked(self) -> PaperSettings:
        """Require a gain for each derivative, and give each axis its scaled bound."""
        for name in ('gains', 'scaled_bound'):
            if not getattr(self, name):
                raise InputError(
                    f'{name} is missing. `method: paper` needs gains and scaled_bound, which '
                    'depend on the whole graph: `distdiff check TEAM` prints them.'
                )
        if len(self.gains) != self.order + 1:
            raise InputError(
                f'gains: order {self.order} needs {self.order + 1} values, k_0 to k_{self.order}, '
                f'got {len(self.gains)}. Correct the list or the order.'
            )
        with within('scaled_bound'):
            return replace(self, scaled_bound=validate.per_axis(self.scaled_bound, self.width))


def levant_gains(order: int) -> list[float]:
    """Return the non-recursive form κ_0 … κ_m of Levant's gains."""
    gains = [LEVANT[order]]
    for left in range(order - 1, -1, -1):
        gains.append(LEVANT[left] * gains[-1] ** (left / (left + 1)))
    return gains


def default_gains(order: int, least_eigenvalue: float) -> tuple[float, ...]:
    """Return k_μ = κ_μ · (c / λ_min(H))^((m−μ)/(m+1)), for H = Laplacian + diag(leader access)."""
    drive = (DRIVE_ORDER_1 if order == 1 else DRIVE_ABOVE) / least_eigenvalue
    return tuple(
        kappa * drive ** ((order - mu) / (order + 1))
        for mu, kappa in enumerate(levant_gains(order))
    )


class Paper(Peer):
    """A robot that runs `paper_step` on the last value heard from each live link."""

    name, number = 'paper', 1
    settings_type = PaperSettings
    lockstep = may_not_settle = True

    def __init__(self, settings: PaperSettings) -> None:
        super().__init__(settings, settings.scaled_bound)
        self._gain = [step_gains(settings.gains, bound) for bound in settings.scaled_bound]
        self._mean_error = [0.0] * settings.width

    def _take(self, link: Link, sample: Sample) -> None:
        if not link.admits(sample, self.now):
            return
        self.state = self.state or [[y] + [0.0] * self.settings.order for y in sample.values]
        if link.may_be_leader and (fault := self._sensor_fault(link, sample)) and fault.text:
            link.refuse(Refused(*fault), self.now)
            self._misled_until = self.now + self.settings.timeout  # the law still takes it

    def _update(self, elapsed: float, live: list[Link]) -> None:
        if not (live and self.state):  # hold still, since a robot that coasted would run away too
            return
        timeout = self.settings.timeout
        dt = min(elapsed, timeout)  # after a stall, a step of its length would throw the state
        weight = dt / (dt + SMOOTHING * timeout)
        for axis, x in enumerate(self.state):
            error = 0.0
            for link in live:  # not `sum`, whose rounding differs between versions of Python
                difference = x[0] - link.sample.values[axis]
                error += wrap(difference) if axis == self._yaw else difference
            self.state[axis] = paper_step(x, error, dt, self._gain[axis])
            self._mean_error[axis] += weight * (error - self._mean_error[axis])

    def diagnose(self) -> Diagnosis:
        """Add the mean of the consensus error."""
        diagnosis = super().diagnose()
        diagnosis.values['residual'] = per_axis(self._mean_error)
        return diagnosis

    @classmethod
    def defaults(cls, robots: Sequence[Mapping[str, Any]], graph: Graph) -> list[dict[str, Any]]:
        """Return the scaled bound, and the gains unless every robot has its own."""
        has_gains = all('gains' in given for given in robots)
        eigenvalue = None if has_gains else least_eigenvalue(grounded_laplacian(graph)[0])
        return [
            {'scaled_bound': [BOUND_MARGIN * bound for bound in given.get('derivative_bound', ())]}
            | ({'gains': default_gains(given.get('order', 1), eigenvalue)} if eigenvalue else {})
            for given in robots
        ]

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Warn of gains that are too small, and of a recording or a period that is too slow."""
        yield from super().advice(settings, outlook)
        if isinstance(settings, PaperSettings):
            yield from _gain_advice(settings, outlook)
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


def _gain_advice(settings: PaperSettings, outlook: Outlook) -> Iterator[str]:
    m, given = settings.order, per_axis(settings.gains)
    derived = per_axis(default_gains(m, least_eigenvalue(grounded_laplacian(outlook.graph)[0])))
    fix = f'Remove `gains`, to have [{derived}] derived from the graph.'
    if m == 1 and settings.gains[1] <= 1:
        yield f"The gains [{given}] break the paper's theorem, which needs k_1 > 1. {fix}"
    elif not outlook.settles:
        yield (
            f'With the gains [{given}], `paper` had not settled from a distant start. Raise k_0 in '
            f'`gains`, or raise `scaled_bound`. {fix * (given != derived)}'.strip()
        )
