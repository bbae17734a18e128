"""Which teams `method: consensus` does not suit."""

from collections.abc import Iterator

from distdiff_ros.link import LARGE_OFFSET
from distdiff_ros.methods.method import LEADER_NODE, Outlook
from distdiff_ros.settings import Settings

from . import law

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
        yield f'The clocks are up to {outlook.clock_offset:g} s off, but must agree. {FIX}'
