"""Whether a team's method suits it: the facts are gathered here, and the method judges them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import Outlook
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Spec

from .summary import Summary


def method_advice(spec: Spec, summary: Summary | None) -> Iterator[str]:
    """Yield the method's warnings. `summary` is that of a simulation, if there was one."""
    settings, leader = spec.listener, spec.leader
    method = method_of(settings)
    if method.needs_two_way_links and (
        one_way := structure.one_way_links(structure.flow(spec.sources))
    ):
        a, b = (spec.names[i] for i in one_way[0])
        yield (
            f'{b} hears {a}, but not the other way round, and `method: {method.name}` needs '
            'two-way links. Mend the `neighbors` under overrides, or use `method: cascade`.'
        )
    errors = summary.errors() if summary and not spec.events else []
    outlook = Outlook(
        spec.sources,
        hops=max(structure.hops(spec.sources).values()),
        delay=spec.network.delay,
        loss=spec.network.loss,
        clock_offset=spec.network.clock_offset,
        leader_spacing=1 / leader.rate if leader.rate else 0.0,
        row_spacing=leader.signal.spacing if isinstance(leader.signal, Recording) else 0.0,
        worst_error=_velocity_share(errors, 'worst_error'),
        rms_error=_velocity_share(errors, 'rms_error'),
    )
    yield from method.advice(settings, outlook)


def _velocity_share(errors: list[dict[str, Any]], figure: str) -> float:
    """Return an error of the velocity, as a share of the leader's peak on the worst axis."""
    shares = [0.0]
    for row in (row for row in errors if row['derivative'] == 1):
        if row[figure] is None:
            shares.append(math.inf)
        elif row['leader_peak']:
            shares.append(row[figure] / row['leader_peak'])
    return max(shares)
