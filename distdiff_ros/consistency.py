"""Check an observer's settings against each other, and fill in those that follow from others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from . import validate
from .leader_types import check_carries, check_origin
from .settings import Settings
from .validate import InputError, within


def completed(given: Settings) -> Settings:
    """Return the settings with one bound for each axis and no default left open."""
    if not given.derivative_bound:
        raise InputError(
            f"derivative_bound is missing. Set it to a bound on the leader's derivative "
            f'{given.order + 1}, such as `derivative_bound: 3.0`.'
        )
    given = given.checked()
    _check_frames(given)
    _check_place(given)
    check_origin(given.pose_type, given.origin)
    if 0 < given.timeout < 2 * given.period:
        raise InputError(f'timeout: must span two periods. Use {2 * given.period:g} or more.')
    bounds: dict[str, Any] = {}
    for name in ('derivative_bound', 'noise_bound'):
        with within(name):
            bounds[name] = validate.per_axis(getattr(given, name), given.width)
    return replace(
        given,
        **bounds,
        leader_type=_full_leader_type(given),
        initial_state=_full_state(given),
        timeout=given.timeout or max(0.35, 5 * given.period),
    )


def _check_frames(given: Settings) -> None:
    if given.leader_topic and given.leader_frame:
        raise InputError(
            'leader_topic and leader_frame are both set, but a robot hears the leader one way. '
            'Remove one of them.'
        )
    for name in ('leader_frame', 'output_frame', 'publish_tf'):
        if getattr(given, name) and not given.axes:
            raise InputError(f'axes is missing. {name} needs a pose, such as `axes: x,y,yaw`.')
        if getattr(given, name) and not given.team_frame:
            raise InputError(f"frame_id is empty. {name} needs the team's frame, such as `map`.")
    if given.leader_frame and given.leader_frame == given.team_frame:
        raise InputError(
            f"leader_frame: '{given.leader_frame}' is also frame_id, in which it never moves. "
            "Name the leader's own frame, such as `leader/base_link`."
        )


def _check_place(given: Settings) -> None:
    if given.place and not {'x', 'y'} <= {*given.axes}:
        raise InputError('place: needs x and y among the axes. Set `axes: x,y`, or `x,y,z,yaw`.')
    if given.place_frame == 'heading' and given.yaw is None:
        raise InputError(
            "place_frame: heading needs the leader's yaw. "
            'Add yaw to the axes, or use `place_frame: travel`.'
        )
    if given.place_frame == 'path' and given.place and given.place[0] > 0:
        raise InputError(
            f'place: x is {given.place[0]:g}, but the path ends at the leader. '
            'Use a negative x for a place behind it, or `place_frame: travel`.'
        )


def _full_leader_type(given: Settings) -> str:
    name = given.leader_type or given.output_type
    if name == 'Float64' and not given.leader_topic:
        return given.output_type  # unused for now, but a leader may be handed over later
    with within('leader_type'):
        check_carries(name, given.axes)
    check_origin(name, given.origin)
    return name


def _full_state(given: Settings) -> tuple[float, ...]:
    state, size = given.initial_state, given.order + 1
    if len(state) not in (0, size, size * given.width):
        raise InputError(
            f'initial_state: has {len(state)} values. Give x_0 to x_{given.order}, which is '
            f'{size} values, once or for each axis in turn.'
        )
    return state * given.width if len(state) == size else state
