"""How long news of the leader holds. A slow leader gets longer than the timeout."""

from __future__ import annotations

SLOWEST = 10.0  # timeouts: samples that are further apart than this are not one stream


def overdue_after(timeout: float, spacing: float) -> float:
    """Return the seconds without news after which an estimate is no longer `tracking`."""
    return max(timeout, 1.5 * spacing)


def lost_after(timeout: float, spacing: float) -> float:
    """Return the seconds without news after which there is no estimate.

    That leaves time for another source to take over, or for the screen to explain a surprise.
    """
    return max(2 * timeout, 5 * spacing)


def is_credible(age: float, hops: float, spacing: float, timeout: float) -> bool:
    """Return whether a report can be so old after so many hops, and its leader so slow."""
    longest = (hops + 1) * (timeout + overdue_after(timeout, spacing))
    return age <= longest and spacing <= 10 * SLOWEST * timeout  # its source may wait longer
