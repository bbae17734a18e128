"""The gains of `method: paper`. Their defaults are a heuristic: the proof names no numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distdiff_ros import validate
from distdiff_ros.maths import Floats
from distdiff_ros.settings import Settings, each, setting
from distdiff_ros.validate import InputError, within

from .method import LEADER_NODE, Sources

# Levant's recursive differentiator gains, starting with that of the sign term.
LEVANT = (1.1, 1.5, 2.0, 3.0, 5.0, 7.0)
# The scaled bound over the leader's. Less leaves the sign term no margin; more only adds chatter.
BOUND_MARGIN = 3.0
# How hard the graph's slowest mode is driven: measured trade-offs of settling against chatter.
DRIVE_ORDER_1, DRIVE_ABOVE = 0.25, 0.6


@dataclass(frozen=True)
class PaperSettings(Settings):
    """The settings, with the paper's gains."""

    gains: tuple[float, ...] = setting(
        (),
        each(validate.positive),
        'none',
        'k_0 ... k_m, for paper only. A lone node needs them; a team file derives them.',
    )
    scaled_bound: tuple[float, ...] = setting(
        (),
        each(validate.positive),
        'none',
        "The paper's scaled L, for paper only. One number, or one per axis. As for gains.",
    )

    def checked(self) -> PaperSettings:
        """Require a gain for each derivative, and give each axis its scaled bound."""
        for name in ('gains', 'scaled_bound'):
            if not getattr(self, name):
                raise InputError(
                    f'{name} is missing. `method: paper` needs gains and scaled_bound, which '
                    'depend on the whole graph: `distdiff check TEAM` prints them.'
                )
        if len(self.gains) != self.order + 1:
            raise InputError(
                f'gains: order {self.order} needs {self.order + 1} values, k_0 to k_{self.order}, '
                f'got {len(self.gains)}. Correct the list or the order.'
            )
        with within('scaled_bound'):
            return replace(self, scaled_bound=validate.per_axis(self.scaled_bound, self.width))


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


def grounded_laplacian(sources: Sources) -> tuple[Any, Floats]:
    """Return H, sparse, and its diagonal. A link is wherever either robot hears the other."""
    from scipy import sparse  # here, since a node has no need of it

    size = len(sources)
    pairs = [(i, j) for i, heard in enumerate(sources) for j in heard if j != LEADER_NODE]
    arrows = sparse.coo_matrix(
        (np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), (size, size)
    )
    links = (arrows + arrows.T).sign()
    degrees = links @ np.ones(size) + [LEADER_NODE in heard for heard in sources]
    return (sparse.diags(degrees) - links).tocsc(), degrees


def least_eigenvalue(matrix: Any, weights: Floats | None = None) -> float:
    """Return λ_min of a part of H, with its rows divided by `weights`. One robot's is 1."""
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    if (size := matrix.shape[0]) < 2:
        return 1.0
    mass = None if weights is None else sparse.diags(weights).tocsc()
    return float(eigsh(matrix, 1, mass, sigma=0, v0=np.ones(size), tol=1e-10)[0][0])
