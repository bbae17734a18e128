"""Every tuned constant of `cascade`, in the order in which a sample meets them.

A name ends in its unit: seconds, `per_s`, timeouts, σ, or `bounds` for multiples of L. One with no
unit is a count or a ratio. benchmarks/fit.py fits the `Fitted` ones to recordings. The `Chosen`
ones were set by argument, and checked in the fault trials.
"""

from dataclasses import dataclass
from typing import Annotated

Fitted = Annotated[float, 'fitted']
Chosen = Annotated[float, 'chosen']
ChosenCount = Annotated[int, 'chosen']


@dataclass(frozen=True, slots=True)
class Tuning:
    """One set of constants, which serves every team."""

    # Every stage
    gate_sigmas: Chosen = 7.0  # beyond this a value is wrong. Tails are heavy, and σ is estimated
    noise_sigmas: Chosen = 4.0  # within this a difference shows nothing
    spread_ratio: Chosen = 3.0  # by which a value may well exceed the largest of the last few
    violent_bounds: Chosen = 10.0  # a manoeuvre beyond this is hard to believe
    brief_s: Chosen = 0.3  # a passing disturbance is over within this
    memory_s: Chosen = 2.0  # of running means, and of a contradiction of the bounds
    proof_s: Chosen = 5.0  # of good behaviour, in which a sensor lives down its fault
    few_samples: ChosenCount = 6  # from which a line or a median is told
    many_samples: ChosenCount = 36  # from which a variance or an extreme is
    patience_timeouts: Chosen = 3.0  # for which something that may yet come is waited for

    # Timing
    bunched_periods: Chosen = 0.05  # of samples that are closer, only the last is used
    overdue_spacings: Chosen = 1.5  # without news, after which an estimate is not `tracking`
    lost_spacings: Chosen = 5.0  # and after which there is none
    slowest_timeouts: Chosen = 10.0  # samples that are further apart are not one stream

    # Repeated values
    first_fix_s: Chosen = 3.5  # until which a first value that never changes may be a resent fix
    grid_tolerance: Chosen = 1e-3  # the share by which equal steps differ, as after a projection

    # Starting a track, and its gate
    quiet_ratio: Chosen = 0.01  # of the measured noise. Samples so near a line show it to be false
    stamp_error_s: Chosen = 0.002  # as when a stamp is the time of sending
    slight_timeouts: Chosen = 0.2  # a jump that L could make in this time is not reported

    # The twist
    twist_memory_s: Chosen = 0.5  # over which its integral is compared with the poses
    twist_tolerance: Chosen = 0.05  # the share of the motion by which they may differ
    good_twist_per_s: Chosen = 3.0  # its noise over a position's, if it is good
    poor_twist_ratio: Chosen = 10.0  # and how much more, if it is poor

    # Slow noise, whose resolution time is T
    slow_bandwidth: Chosen = 0.4  # times 1/T: how fast a position is drawn to such samples
    slow_cost: Chosen = 0.1  # the share of σ²·T·ln(S)/Δt that a mode is charged at order 1

    # The filters: five models of motion, each at a ladder of bandwidths
    slow_fade_per_s: Fitted = 1.1  # of an acceleration, in Singer's model
    quick_fade_per_s: Fitted = 7.8
    lasting_jerk_per_s: Fitted = 0.13  # the fade of a jerk that lasts
    slow_sway_per_s2: Fitted = 2.2  # ω² of a leader that sways
    slow_sway_fade_per_s: Fitted = 1.3
    quick_sway_per_s2: Fitted = 7.9
    quick_sway_fade_per_s: Fitted = 0.92
    fastest_per_s: Fitted = 230.0  # the ends of the ladder
    slowest_per_s: Chosen = 1.2
    ladder_ratio: Chosen = 30.0  # the least that it spans
    rungs: ChosenCount = 12
    diffuse_variance: Chosen = 1e4  # of what a start does not know, per sample and spacing
    drift_share: Chosen = 0.001  # of the noise is free, so that all of a state stays corrected

    # Mode probabilities
    update_s: Chosen = 0.015  # between updates, at the least. Faster samples tell little more
    horizon_s: Chosen = 0.045  # ahead, at the least, that predictions are judged on
    horizon_weight: Fitted = 1.6  # in the log-likelihood: of the error of such a prediction,
    innovation_weight: Fitted = 0.65  # of the innovation,
    twist_weight: Chosen = 10.0  # and of the twist's
    likelihood_s: Fitted = 0.7  # the memory of the variance in the likelihood
    sojourn_s: Fitted = 0.14  # the mean time between changes of mode
    average_s: Fitted = 1.1  # the memory of the modes' average probabilities
    prior_share: Fitted = 0.012  # of that average, so that no mode is ruled out
    prior_power: Fitted = 1.7  # of the bandwidth: after a surprise, fast filters are safer
    manoeuvre_share: Chosen = 0.5  # that goes back to the prior when the gate sees a manoeuvre
    group_power: Chosen = 12.0  # of the mean squared error, by which twist groups are weighed

    # Extrapolation. An acceleration is expected to last about as long as it has lasted
    onset_s: Fitted = 0.038  # in which an acceleration ceases to be new
    onset_bounds: Fitted = 1.2  # a new one below this hardly fades
    onset_fade_per_s: Fitted = 60.0  # one that is wholly new fades so fast
    jerk_bounds_per_s: Fitted = 5.3  # a jerk above this is over before it can be used
    jerk_fade_per_s: Fitted = 1.9  # every robot applies it, so a team must share it

    # σ, and the limit
    margin: Chosen = 1.3  # on the filters' σ, since real errors have heavy tails
    unseen_bounds: Chosen = 0.2  # σ of a manoeuvre that may have begun unseen
    renewal_per_s: Chosen = 1.0  # σ grows at least as if x_{m+1} were renewed so often
    most_renewal_per_s: Chosen = 25.0  # and at most as if a's peak and L were
    wider_strides: ChosenCount = 4  # the bounds are also tested on samples this much further apart

    # Relaying
    copies: ChosenCount = 3  # of each report, on successive ticks, since radios lose messages
    keep_alive_timeouts: Chosen = 0.5  # between messages when there is no news
    reread_timeouts: Chosen = 0.125  # between readings of a link that brings no news
    sequence_slack: ChosenCount = 10  # by which a number may be further on than its pace explains
    forget_timeouts: Chosen = 100.0  # after which a source is forgotten


TUNING = Tuning()


def overdue_after(timeout: float, spacing: float) -> float:
    """Return the seconds without news after which an estimate is no longer `tracking`."""
    slow = TUNING.overdue_spacings * spacing
    return slow if slow > timeout else timeout


def lost_after(timeout: float, spacing: float) -> float:
    """Return the seconds without news after which there is no estimate.

    That leaves time for another source to take over, or for the gate to explain a sample.
    """
    return max(2 * timeout, TUNING.lost_spacings * spacing)
