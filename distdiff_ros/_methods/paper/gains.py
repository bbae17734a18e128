"""Default gains for `method: paper`. They are a heuristic: the paper's proof names no numbers."""

from __future__ import annotations

# Levant's recursive differentiator gains, starting with that of the sign term.
LEVANT = (1.1, 1.5, 2.0, 3.0, 5.0, 7.0)
# The scaled bound over the leader's. Less leaves the sign term no margin; more only adds chatter.
BOUND_MARGIN = 3.0
# How hard the graph's slowest mode is driven: measured trade-offs of settling against chatter.
DRIVE_ORDER_1, DRIVE_ABOVE = 0.25, 0.6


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
