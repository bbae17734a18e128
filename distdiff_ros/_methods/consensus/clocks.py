"""What is wrong with a link's clock, for a method that takes stamps at their word."""

from __future__ import annotations

from ..._core.clock import IN_STEP
from ..._core.link import LARGE_OFFSET, Link
from ..._core.message import Refused
from ..._core.settings import Settings

FIX = 'Synchronise the clocks, or use `method: cascade`, which allows for an offset.'


def out_of_time(age: float) -> Refused:
    """Return the refusal of a sample whose stamp is more than a timeout from the robot's time."""
    when = f'{-age:.3g} s in the future' if age < 0 else f'{age:.3g} s old'
    delay = ' If that is a delay, raise `timeout`.' * (age > 0)
    return Refused(
        'clock', f"has stamps {when} by this robot's clock, so they are not used. {FIX}{delay}"
    )


def clock_warning(link: Link, settings: Settings) -> str:
    """Return what to say of a live link's clock, or nothing."""
    clock, effect = link.clock, 'the estimate is off by the distance travelled in that time'
    if abs(clock.offset) > LARGE_OFFSET:
        return (
            f'{link.name} has a clock offset of {-clock.offset:+.3f} s. consensus takes stamps at '
            f'their word, so {effect}. {FIX}'
            + ' If it is a delay, set `synchronised_clocks: true`.'
            * (not link.is_observer)
        )
    # A neighbour's echo tells a delay from an offset, but a leader sends none.
    is_late = clock.least > IN_STEP + settings.period
    if is_late and not (link.is_observer or settings.synchronised_clocks):
        return (
            f'{link.name} has stamps {clock.least:.3f} s old. If that is a clock offset, {effect}. '
            'Synchronise the clocks, and then set `synchronised_clocks: true`.'
        )
    return ''
