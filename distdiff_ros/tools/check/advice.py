"""What `check` and `simulate` advise: the bounds that the leader calls for, and warnings."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import Outlook
from distdiff_ros.tools.recordings.bounds import Bounds, needed_bounds
from distdiff_ros.tools.recordings.signals import Recording, Sine
from distdiff_ros.tools.scoring.mission import Mission
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Spec

from .forecast import Forecast

TOLERANCE = 1.05  # a leader that is this far over its bound gets a warning
NEGLIGIBLE = 1e-12  # a noise_bound below this is only the rounding of doubles
MOSTLY = 0.9  # of the time, a robot should have a finite limit


def leader_bounds(spec: Spec) -> list[Bounds]:
    """Return what each axis of a sine or a recording is known to need, with the added `noise`."""
    signal, order = spec.leader.signal, spec.listener.order
    if isinstance(signal, Sine):
        peaks = np.abs(np.multiply(signal.amplitude, np.power(signal.omega, order + 1))).tolist()
        axes = [Bounds(peak, peak, 0.0, 0) for peak in peaks]
    elif signal is None or not (axes := needed_bounds(signal, order) or []):
        return []
    return [
        axis._replace(noise_bound=axis.noise_bound + added)
        for axis, added in zip(axes, spec.leader.noise, strict=True)
    ]


def suggested(axes: Sequence[Bounds]) -> dict[str, list[float]]:
    """Return the two settings, rounded up to two digits."""
    return {
        'derivative_bound': [_rounded_up(axis.derivative_bound) for axis in axes],
        'noise_bound': [_rounded_up(axis.noise_bound) for axis in axes],
    }


def numbers(values: Sequence[float]) -> str:
    """Return one number, or a list, as a team file takes it."""
    text = ', '.join(f'{value:.4g}' for value in values)
    return text if len(values) == 1 else f'[{text}]'


def setting_warnings(spec: Spec, axes: Sequence[Bounds]) -> Iterator[str]:
    """Yield what is wrong with the settings, as far as it shows without a simulation."""
    settings, rows = spec.listener, spec.leader.signal
    if axes and _exceed([axis.reached for axis in axes], settings.derivative_bound):
        harm = 'the estimates will lag'
        if method_of(settings).has_error_bars:
            harm = 'there will be no worst-case limit, and a manoeuvre may be taken for a jump'
        yield (
            f"The leader's derivative {settings.order + 1} reaches "
            f'{numbers([float(f"{axis.reached:.3g}") for axis in axes])}, which is over '
            f'derivative_bound, so {harm}. '
            f'Set `derivative_bound: {numbers(suggested(axes)["derivative_bound"])}`.'
        )
    if settings.use_stamps and spec.network.clock_offset > settings.timeout:
        yield (
            "A robot whose clock is over a timeout ahead takes the leader's samples for late, and "
            'drops them. Synchronise the clocks, or set `use_stamps: false`.'
        )
    if len({robot.team_frame for robot in spec.robots}) > 1:
        yield 'The robots differ in frame_id, so they will refuse each other. Set one for all.'
    if isinstance(rows, Recording) and spec.events and spec.events[-1].at > (end := rows.time[-1]):
        yield f'The recording ends at {end:.4g} s, so the events after that are not simulated.'


def run_warnings(spec: Spec, axes: Sequence[Bounds], forecast: Forecast) -> Iterator[str]:
    """Yield what went wrong in the simulation."""
    summary, end = forecast.summary, forecast.stretches[-1].end
    repeats = not spec.events and not isinstance(spec.leader.signal, Recording)
    if len(forecast.stretches) == 1 and end < forecast.whole:
        if forecast.started is None or not repeats:
            yield (
                f'To save time, only the first {end:.4g} s of {forecast.whole:.4g} s were '
                'simulated. For all of it, use `distdiff simulate`.'
            )
    elif any(
        event.at <= forecast.whole and not any(a <= event.at <= b for a, _, b in forecast.stretches)
        for event in spec.events
    ):
        yield 'To save time, not every event was simulated. For all, use `distdiff simulate`.'
    if forecast.started is None:
        yield f'The team had not settled in {summary.after:.3g} s. See `distdiff simulate --plot`.'
    unlimited = any(row['finite_share'] < MOSTLY for row in summary.limits() or ())
    noise = [axis.noise_bound for axis in axes]
    if unlimited and axes and _exceed(noise, spec.listener.noise_bound):
        yield (
            "The leader's noise is over noise_bound, so there will often be no worst-case limit. "
            f'Set `noise_bound: {numbers(suggested(axes)["noise_bound"])}`, plus any slow error.'
        )
    if forecast.places:
        yield from forecast.places.warnings()
    if forecast.mission:
        yield from forecast.mission.warnings()


def _exceed(needed: Sequence[float], bounds: Sequence[float]) -> bool:
    pairs = zip(needed, bounds, strict=True)
    return any(need > TOLERANCE * bound + NEGLIGIBLE for need, bound in pairs)


def _rounded_up(value: float) -> float:
    if value < NEGLIGIBLE:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f'{math.ceil(value / unit - 1e-9) * unit:.2g}')


def method_advice(
    spec: Spec, summary: Summary | None, mission: Mission | None = None, settles: bool = True
) -> Iterator[str]:
    """Yield the method's warnings, with what a simulation has shown, if there was one."""
    settings, leader = spec.listener, spec.leader
    method = method_of(settings)
    one_way = structure.one_way_links(structure.flow(spec.graph))
    if one_way and method.needs_two_way_links:
        a, b = (spec.names[i] for i in one_way[0])
        yield (
            f'{b} hears {a}, but not the other way round, and `method: {method.name}` needs '
            'two-way links. Mend the `neighbors` under overrides, or use `method: cascade`.'
        )
    errors = summary.errors() if summary and not spec.events else []
    is_whole = mission and spec.moving and len(structure.hops(mission.deepest)) == len(spec.names)
    graph = mission.deepest if mission and is_whole else spec.graph
    outlook = Outlook(
        graph,
        hops=max(structure.hops(graph).values()),
        delay=spec.network.delay,
        loss=spec.network.loss,
        clock_offset=spec.network.clock_offset,
        leader_spacing=1 / leader.rate if leader.rate else 0.0,
        row_spacing=leader.signal.spacing if isinstance(leader.signal, Recording) else 0.0,
        worst_error=_velocity_share(errors, 'worst_error'),
        rms_error=_velocity_share(errors, 'rms_error'),
        settles=settles,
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
