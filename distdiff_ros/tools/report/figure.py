"""The picture of a recorded run: the leader's path, the errors in their bars, and a timeline."""

from pathlib import Path
from typing import Any

import numpy as np

from distdiff_ros.tools.scoring.plot import (
    BLUE,
    GREY,
    RED,
    draw_timeline,
    finish,
    new_figure,
    quantity,
)
from distdiff_ros.tools.scoring.summary import BAR

from .scores import REFERENCE, Scores

WARNING = '#7b3fa0'
POINTS = 1500  # across a panel


def plot_report(scores: Scores, title: str, path: Path) -> None:
    """Draw a column of errors for each axis, between the leader's path and the statuses."""
    axes, names = scores.team.axes, list(scores.histories)
    size = min(scores.team.worst.shape[2], 3)
    heights = [2.6] + [1.6] * size + [0.5 + 0.2 * min(len(names), 12)]
    figure = new_figure(max(10, 2 + 3.4 * len(axes)), sum(heights) + 1, title)
    grid = figure.add_gridspec(len(heights), len(axes), height_ratios=heights)
    timeline = figure.add_subplot(grid[-1, :])
    _draw_statuses(timeline, scores)
    _draw_path(figure, grid[0, :], scores)
    for mu in range(size):
        for axis, name in enumerate(axes):
            panel = figure.add_subplot(grid[1 + mu, axis], sharex=timeline)
            _draw_errors(panel, scores, axis, mu)
            finish(panel, quantity(name, mu, ' error'), has_legend=name == axes[-1] and not mu)
    figure.savefig(path)


def _draw_path(figure: Any, cell: Any, scores: Scores) -> None:
    """Draw each axis against time, and beside that the view from above if there is one."""
    axes = scores.team.axes
    time = np.linspace(0, scores.duration, 4 * POINTS)
    path = scores.reference.state(time)[:, :, 0]
    shown = slice(None, None, -(-len(scores.samples) // POINTS))
    samples = scores.samples[shown]
    if {'x', 'y'} <= set(axes):
        left, cell = cell.subgridspec(1, 2, width_ratios=[1, 2])
        above, plane = figure.add_subplot(left), [axes.index('x'), axes.index('y')]
        above.plot(*samples[:, plane].T, '.', color=GREY, ms=3, scalex=False, scaley=False)
        above.plot(*path[:, plane].T, color=RED, lw=1.2)
        for start in path[np.isfinite(path[:, 0])][:1, plane]:
            above.plot(*start, 'o', color=RED)
        above.set(xlabel='x (m)', ylabel='y (m)')
        above.set_aspect('equal', 'datalim')
        finish(above, "the leader's path, from the dot")
    panel = figure.add_subplot(cell)
    travel = np.max(np.fmax.reduce(path) - np.fmin.reduce(path))
    for axis, name in enumerate(axes):
        start = path[np.isfinite(path[:, axis]), axis][:1].sum()
        far = len(axes) > 1 and abs(start) > 2 * travel + 1  # it would flatten the other axes
        label = 'leader' if name == '0' else f'{name} {-start:+.0f}' if far else name
        panel.plot(time, path[:, axis] - round(start) * far, lw=1.2, label=label)
    panel.set(xlim=(0, scores.duration), xlabel='time (s)')
    finish(panel, f'the reference: {REFERENCE}')


def _draw_errors(panel: Any, scores: Scores, axis: int, mu: int) -> None:
    """Draw the range of all robots' errors in each slice of time, so that no peak is lost."""
    edges = np.linspace(0, scores.duration, POINTS)
    low, high, bar = np.full((3, len(edges)), np.nan)
    for history in scores.histories.values():
        _, error, sigma = (values[:, axis, mu] for values in history.latest(edges))
        low, high, bar = np.fmin(low, error), np.fmax(high, error), np.fmax(bar, BAR * sigma)
        at = np.clip(np.rint(history.time / edges[1]), 0, POINTS - 1).astype(int)
        with np.errstate(invalid='ignore'):
            np.fmin.at(low, at, history.error[:, axis, mu])
            np.fmax.at(high, at, history.error[:, axis, mu])
    if np.isfinite(bar).any():
        panel.fill_between(
            edges, -bar, bar, color=BLUE, alpha=0.2, lw=0, label=f'widest bar, ±{BAR}σ'
        )
    panel.fill_between(edges, low, high, color=BLUE, lw=0.7, label="the robots' errors")
    panel.axvspan(0, scores.after, color=GREY, alpha=0.3, lw=0, zorder=0, label='not scored')
    # A bar is far wider at a start or in a silence, and would leave the errors too small to see.
    scored = edges >= scores.after
    errors, bars = (x[scored & np.isfinite(x)] for x in (np.fmax(-low, high), bar))
    reach = max(1.1 * errors.max(initial=0), 1.5 * np.median(bars) if len(bars) else 0)
    if 0 < reach < 1e300:
        panel.set_ylim(-reach, reach)


def _draw_statuses(panel: Any, scores: Scores) -> None:
    draw_timeline(panel, scores.timeline)
    for row, spells in enumerate(scores.warnings.values()):
        bars = [(spell.start, spell.end - spell.start) for spell in spells]
        panel.broken_barh(bars, (row - 0.12, 0.24), facecolors=WARNING)
    panel.plot([], [], color=WARNING, lw=3, label='a warning')
    panel.set(xlim=(0, scores.duration), xlabel='time (s)')
    finish(panel, 'statuses and warnings', grid=False)
