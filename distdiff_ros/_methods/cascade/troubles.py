"""What a robot that hears the leader has to say about it in the diagnostics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..._core.diagnosis import REMEMBERED


@dataclass
class Troubles:
    """The leader's faults, and when each was last seen."""

    outliers: int = 0
    jumps: int = 0
    jump: list[float] = field(default_factory=list)  # the last, on each axis
    jumped: float = -math.inf
    frozen: float = -math.inf
    blind: float = -math.inf
    exceeded: float = -math.inf
    long_gaps: int = 0  # running, that were too long for the samples to be one stream
    gap: float = 0.0  # the last

    def describe(self, now: float, axes: Sequence[str], twists: Sequence[bool]) -> dict[str, str]:
        """Return the recent ones by kind, each to go after the leader's topic.

        `twists` says on which axes the twist disagrees with the poses.
        """
        found, lately, names = {}, now - REMEMBERED, axes or ['its value']
        if self.jumped > lately:
            steps = [f'{name} by {x:+.3g}' for name, x in zip(names, self.jump, strict=True) if x]
            found['jump'] = (
                f'has jumped: {", ".join(steps)}. The velocity is kept. Check its localisation.'
            )
        if self.frozen > lately:
            found['frozen'] = (
                'is frozen: with new stamps, it repeats a pose that the leader was moving '
                'through. Check its source.'
            )
        if self.blind > lately:
            found['zeros'] = (
                'sends zeros, as a sensor does that sees nothing, and they are not used. '
                'Check its source.'
            )
        if self.exceeded > lately:
            found['bound'] = (
                'exceeds derivative_bound, so the estimate may lag and its error has no limit. '
                'Raise the bound: `distdiff check` suggests one from a recording.'
            )
        if self.long_gaps > 1:
            found['late'] = (
                f'sends samples {self.gap:.3g} s apart, which is too slow to infer a velocity. '
                'Raise `timeout` to about that.'
            )
        if wrong := [name for name, disagrees in zip(names, twists, strict=True) if disagrees]:
            found['twist'] = (
                f'has a twist that disagrees with its poses in {", ".join(wrong)}, and there it '
                'is not used. Check its frame and scale, or set `use_twist: false`.'
            )
        return found
