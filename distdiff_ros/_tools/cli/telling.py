"""What several commands say in the same words."""

from __future__ import annotations

from pathlib import Path

from ..scoring.summary import Summary
from ..team.spec import Spec

FITTED = "A recording's derivatives are fitted to its rows, so those errors are approximate."


def describe(spec: Spec) -> str:
    """Return a line that says which team this is."""
    own = spec.robots[0]
    return (
        f'{Path(spec.source).name}: {len(spec.names)} robot{"s" * (len(spec.names) > 1)}, '
        f'method {own.method}, order {own.order}, {1 / own.period:.4g} Hz'
    )


def as_json(summary: Summary) -> dict[str, object]:
    """Return a summary's figures."""
    return {
        'duration': summary.duration,
        'after': summary.after,
        'complete': summary.complete,
        'errors': summary.errors(),
        'status_seconds': summary.statuses(),
    }
