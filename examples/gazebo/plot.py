"""Draw a run: the paths from above, and the last follower's estimate through time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scenario import CUT, DEAD_STOP, END, HEAL, LEGS
from score import POSE, RATE, YAW, Run, plane

COLOURS = {'first': 'tab:blue', 'second': 'tab:green', 'third': 'tab:orange'}
SNAPSHOTS = (LEGS[1].start, LEGS[2].start, HEAL, DEAD_STOP.end)
FLOOR = 1e-5  # m/s, at the foot of the logarithmic axis


def plot(run: Run, path: Path) -> None:
    """Save the figure."""
    figure = Figure(figsize=(13, 6.5), dpi=110, constrained_layout=True)
    panels = figure.subplot_mosaic(
        [['paths', name] for name in ('speed', 'error', 'place')],
        gridspec_kw={'width_ratios': [2, 3]},
    )
    draw_paths(panels.pop('paths'), run)
    draw_speed(panels['speed'], run)
    draw_error(panels['error'], run)
    draw_places(panels['place'], run)
    for axes in panels.values():
        axes.set_xlim(0, END)
        axes.axvspan(CUT, HEAL, color='tab:red', alpha=0.1, lw=0)
        for leg in LEGS[1:]:
            axes.axvline(leg.start, color='0.85', lw=0.8, zorder=0)
        axes.legend(loc='upper left', bbox_to_anchor=(1, 1), frameon=False, fontsize='small')
    figure.savefig(path)


def draw_paths(axes: Axes, run: Run) -> None:
    """Draw every path, and the wedge at a few moments."""
    tracks = {'leader': run.leader} | {name: one.track for name, one in run.followers.items()}
    for name, track in tracks.items():
        colour = COLOURS.get(name, 'black')
        axes.plot(*track.state[:, :2, POSE].T, color=colour, lw=1, label=name)
        for x, y, yaw in track.at(np.array(SNAPSHOTS))[:, :, POSE]:
            axes.plot(x, y, marker=(3, 0, np.degrees(yaw) - 90), color=colour, ms=9)
    for time in SNAPSHOTS:
        arms = ('first', 'leader', 'second', 'third')
        corners = np.array([tracks[name].at(np.array([time]))[0, :2, POSE] for name in arms])
        axes.plot(*corners.T, color='0.7', lw=1, zorder=0)
        axes.annotate(f'{time:g} s', corners[1], (7, 7), textcoords='offset points')
    axes.set(xlabel='x (m)', ylabel='y (m)')
    axes.set_aspect('equal', 'datalim')
    axes.legend(loc='upper left', frameon=False)


def draw_speed(axes: Axes, run: Run) -> None:
    """Draw the leader's forward speed, what the last follower made of it, and how that drove."""

    def forward(state: np.ndarray) -> np.ndarray:
        return (plane(state, RATE) * np.exp(-1j * state[:, YAW, POSE])).real

    third, colour = run.followers['third'], COLOURS['third']
    axes.plot(third.track.time, forward(third.track.state), color='0.6', lw=1, label="third's own")
    axes.plot(run.leader.time, forward(run.leader.state), color='black', lw=2.5, label="leader's")
    tracked = np.where(third.status == 'tracking', forward(third.estimate), np.nan)
    axes.plot(third.time, tracked, color=colour, lw=1.2, label="third's estimate\nwhile tracking")
    axes.text((CUT + HEAL) / 2, -0.55, 'link\ncut', color='tab:red', ha='center')
    axes.set(ylabel='forward speed (m/s)', ylim=(-0.7, 1.45))
    names = axes.secondary_xaxis('top')
    names.set_xticks([(leg.start + leg.end) / 2 for leg in LEGS], [leg.name for leg in LEGS])
    names.tick_params(length=0)


def draw_error(axes: Axes, run: Run) -> None:
    """Draw the last follower's velocity error, inside its error bar."""
    third, colour = run.followers['third'], COLOURS['third']
    gaps = np.where(np.diff(third.time, append=END) > 1, np.nan, 0)  # a lost observer is silent
    bar = abs(plane(third.bar, RATE)) + gaps
    axes.fill_between(third.time, FLOOR, bar, color=colour, alpha=0.25, lw=0, label='1.96σ')
    axes.semilogy(third.time, third.velocity_error + gaps, color=colour, lw=1, label='error')
    axes.set(ylabel="third's estimate of\nthe velocity (m/s)", ylim=(FLOOR, 3))


def draw_places(axes: Axes, run: Run) -> None:
    """Draw how far each follower was from its true place."""
    for name, follower in run.followers.items():
        axes.plot(follower.track.time, follower.distance, color=COLOURS[name], lw=1.2, label=name)
    axes.set(xlabel='simulated time (s)', ylabel='distance from\nits place (m)')
