"""What `method: consensus` tells people: which teams it does not suit, and which clocks."""

from __future__ import annotations

from collections.abc import Iterator

from distdiff_ros.clock import IN_STEP
from distdiff_ros.link import LARGE_OFFSET, Link
from distdiff_ros.methods.method import LEADER_NODE, Outlook
from distdiff_ros.settings import Settings
from distdiff_ros.wire import Refused

from . import law

EFFECT = 'the estimate is off by the distance travelled in that time'
FIX = 'Synchronise the clocks, or use `method: cascade`, which allows for an offset.'
SLOWEST_RESPONSE = 0.65  # timeouts. At 1, a leader at its bound is too far ahead for `tracking`
LARGE_ERROR = 0.1  # an RMS error of the velocity, as a share of the leader's peak speed


def team_warnings(settings: Settings, outlook: Outlook) -> Iterator[str]:
    """Yield what is wrong with a team's graph, radio or clocks."""
    period, (least, most) = settings.period, outlook.delay
    wait = period * (0.5 + outlook.loss / max(1 - outlook.loss, 0.01))  # for a tick, and a message
    lag, _ = law.lag_and_k0(max((least + most) / 2 + wait, period), max(least, period), period)
    listeners = [LEADER_NODE in heard for heard in outlook.graph]
    response = law.response_time(lag, law.slowest_mode(outlook.graph, listeners))
    is_slow = response > SLOWEST_RESPONSE * settings.timeout
    if outlook.hops > 1 and (is_slow or outlook.rms_error > LARGE_ERROR):
        cause = 'radio is too slow' if most > 2 * period else 'graph is too deep'
        yield (
            f'The {cause} for `method: consensus`{"" if is_slow else " behind this leader"}. '
            f'With {outlook.hops} hops and a lag of {lag:.2g} s on each, the farthest robots take '
            f'{response:.2g} s to respond, so they lag and swing. Use `method: cascade`, '
            'or let more robots hear the leader, or shorten the period and the delay.'
        )
    elif outlook.rms_error > LARGE_ERROR:
        yield (
            f'With `method: consensus` the velocity error is over {LARGE_ERROR:.0%} of the '
            "leader's speed. Its samples are too slow, late or noisy: use `method: cascade`."
        )
    if outlook.clock_offset > LARGE_OFFSET:
        yield (
            f'The clocks are up to {outlook.clock_offset:g} s off, and `method: consensus` takes '
            f'stamps at their word, so {EFFECT}. {FIX}'
        )


def has_bad_clock(link: Link) -> bool:
    """Return whether a neighbour's clock is so far off that its samples would upset the law."""
    return abs(link.clock.offset) > IN_STEP and not link.may_be_leader()


def out_of_time(age: float) -> Refused:
    """Return the refusal of a sample whose stamp is this far behind the robot's time."""
    when = f'{-age:.3g} s in the future' if age < 0 else f'{age:.3g} s old'
    delay = ' If that is a delay, raise `timeout`.' * (age > 0)
    return Refused(
        'clock', f"has stamps {when} by this robot's clock, so they are not used. {FIX}{delay}"
    )


def clock_warning(link: Link, settings: Settings) -> str:
    """Return what to say of a live link's clock, or nothing."""
    clock = link.clock
    if abs(clock.offset) > LARGE_OFFSET:
        return (
            f'{link.name} has a clock offset of {-clock.offset:+.3f} s. consensus takes stamps at '
            f'their word, so {EFFECT}. {FIX}'
            + ' If it is a delay, set `synchronised_clocks: true`.'
            * (not link.is_observer)
        )
    # A neighbour's echo tells a delay from an offset, but a leader sends none.
    is_late = clock.least > IN_STEP + settings.period
    if is_late and not (link.is_observer or settings.synchronised_clocks):
        return (
            f'{link.name} has stamps {clock.least:.3f} s old. If that is a clock offset, {EFFECT}. '
            'Synchronise the clocks, and then set `synchronised_clocks: true`.'
        )
    return ''
