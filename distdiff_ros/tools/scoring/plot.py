"""Pictures of a run and of a graph. matplotlib is optional, so it is imported late."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from distdiff_ros.maths import Floats, wrap
from distdiff_ros.methods.method import LEADER_NODE, Graph
from distdiff_ros.settings import AXES
from distdiff_ros.tools.statuses import OF_A_BAG, STATUSES
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .mission import Mission
from .summary import BAR, Summary
from .timeline import SLICES, UNHEARD, Timeline, slice_of

FORMATS = ('.png', '.svg', '.pdf', '.jpg')
NAMES = ('position', 'velocity', 'acceleration', 'jerk', 'snap', 'crackle')
RED, BLUE, GREY = '#d62728', '#1f77b4', '#bbbbbb'
ERROR_COLOURS = ('C4', 'C1', 'C2', 'C5', 'C6', 'C9')
STATUS_COLOURS = dict(zip(OF_A_BAG, ('#cfe8cf', '#f2b134', GREY, RED, '#333333'), strict=True))
ROUNDING = 1e-7  # of the largest error: smaller ones are left off its logarithmic axis
LABELLED_ROBOTS = 12
ROBOT_COLOURS = ('C0', 'C1', 'C2', 'C4', 'C5', 'C6', 'C7', 'C8', 'C9')  # red is the leader's
MOMENTS = 6  # at which vehicles and links are drawn: evenly, or as each formation ends
MAX_DRAWN = 400  # robots in a graph: the layout's cost is quadratic


def check_can_plot(path: Path) -> None:
    """Raise now, and not after a long run, if no picture can be written there."""
    if find_spec('matplotlib') is None:
        raise InputError(
            "--plot needs matplotlib. Install the [plot] extra: pip install '.[plot]'."
        )
    if path.suffix.lower() not in FORMATS:
        raise InputError(f'{path}: unknown kind of picture. End its name in {", ".join(FORMATS)}.')


def quantity(axis: str, derivative: int, suffix: str = '') -> str:
    """Return what to call one derivative of an axis, with its unit if that is known."""
    if axis not in AXES:
        return f'{NAMES[derivative]}{suffix}'
    name = f'{axis} {NAMES[derivative]}' if derivative else axis
    unit = ('rad' if axis == 'yaw' else 'm') + ('', '/s', '/s²', '/s³', '/s⁴', '/s⁵')[derivative]
    return f'{name}{suffix} ({unit})'


def new_figure(width: float, height: float, title: str) -> Any:
    """Return an empty picture of so many inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=110, constrained_layout=True)
    figure.suptitle(title.replace('$', r'\$'))
    return figure


def legend(panel: Any) -> None:
    """Put a panel's legend, if it has one, to its right."""
    if panel.get_legend_handles_labels()[1]:
        panel.legend(loc='upper left', bbox_to_anchor=(1, 1), fontsize='small', frameon=False)


def finish(panel: Any, title: str, grid: bool = True, has_legend: bool = True) -> None:
    """Give a panel its title, grid and legend."""
    panel.set_title(title, loc='left', fontsize='medium')
    if grid:
        panel.grid(alpha=0.3)
    if has_legend:
        legend(panel)


def draw_timeline(panel: Any, timeline: Timeline) -> None:
    """Draw a row of statuses for each robot."""
    from matplotlib.colors import ListedColormap

    names, codes = timeline.names, range(UNHEARD, len(STATUSES))
    edges = np.linspace(0, timeline.duration, SLICES + 1), np.arange(len(names) + 1) - 0.5
    colours = ListedColormap([STATUS_COLOURS.get(code, 'white') for code in codes])
    panel.pcolorfast(*edges, timeline.worst.T, cmap=colours, vmin=codes.start, vmax=codes[-1])
    for code in timeline.codes:
        panel.plot([], [], 's', color=STATUS_COLOURS[code], label=STATUSES[code])
    rows = range(0, len(names), -(-len(names) // LABELLED_ROBOTS))
    panel.set(yticks=rows, yticklabels=[names[i] for i in rows], ylim=(len(names) - 0.5, -0.5))
    panel.tick_params('y', labelsize='x-small')


def plot_run(
    summary: Summary,
    title: str,
    path: Path,
    marks: Sequence[tuple[float, str]] = (),
    mission: Mission | None = None,
) -> None:
    """Draw a column for each axis: its derivatives, the worst errors, and the robots' statuses.

    A mission is drawn above them. `marks` are the times and names of events.
    """
    (_, width, size), drawn = summary.worst.shape, summary.drawn()
    heights = [1.8] * (size + 1) + [1.3] * bool(summary.names)
    above = [5.0] * bool(mission and mission.spec.has_places)
    figure = new_figure(5 + 3.5 * width, sum(above + heights) + 0.6, title)
    grid = figure.add_gridspec(1 + len(above), height_ratios=[*above, sum(heights)])
    if mission and above:
        _draw_mission(figure.add_subplot(grid[0]), mission)
    rows = grid[-1].subgridspec(len(heights), width, height_ratios=heights)
    columns = rows.subplots(sharex=True, squeeze=False).T
    for axis, panels in enumerate(columns):
        for mu in range(size):
            _draw_estimates(panels[mu], drawn, axis, mu, is_angle=(axis, mu) == (summary.yaw, 0))
            panels[mu].set_ylabel(quantity(summary.axes[axis], mu))
        _draw_errors(panels[size], summary, drawn, axis)
        if summary.names:
            draw_timeline(panels[-1], summary.timeline)
        _draw_marks(panels, [mark for mark in marks if mark[0] <= summary.duration])
        panels[-1].set(xlabel='time (s)', xlim=(0, summary.duration))
    for panel in columns[-1]:
        legend(panel)
    figure.savefig(path)


def _draw_mission(panel: Any, mission: Mission) -> None:
    """Draw the tracks of the leader and the vehicles, with their links at some moments."""
    from matplotlib.collections import LineCollection

    moments, tracks = mission.moments, np.array([m.points[:, :2] for m in mission.moments])
    changes = mission.spec.changes[: MOMENTS - 2]
    times = [0, *changes, np.inf] if changes else np.linspace(0, moments[-1].time, MOMENTS)
    rows = np.unique(np.searchsorted([moment.time for moment in moments[:-1]], times))
    panel.plot(*tracks[:, -1].T, '--', color=RED, lw=1.3, label='leader')
    for robot, name in enumerate(mission.spec.names):
        colour, hide = ROBOT_COLOURS[robot % len(ROBOT_COLOURS)], '_' * (robot >= LABELLED_ROBOTS)
        panel.plot(*tracks[:, robot].T, color=colour, lw=0.7, alpha=0.5)
        panel.plot(*tracks[rows, robot].T, 'o', color=colour, ms=5, label=f'{hide}{name}')
    panel.plot(*tracks[rows, -1].T, '*', color=RED, ms=12)
    for row in rows:
        time, _, graph = moments[row]
        links = [tracks[row, [a, b]] for b, heard in enumerate(graph) for a in heard]
        panel.add_collection(LineCollection(links, color='black', lw=0.5, zorder=1.5), False)
        panel.annotate(f'{time:.3g} s', tracks[row, -1], (6, 6), textcoords='offset points')
    panel.plot([], [], color='black', lw=0.5, label='link')
    panel.set(xlabel='x (m)', ylabel='y (m)')
    panel.set_aspect('equal', 'datalim')
    finish(panel, 'the vehicles and their links, from above')


def _draw_estimates(
    panel: Any, drawn: dict[str, Floats], axis: int, mu: int, is_angle: bool
) -> None:
    time, estimate = drawn['time'], drawn['estimate'][:, :, axis, mu]
    truth = drawn['truth'][:, axis, mu]
    if is_angle:  # a robot may count whole turns differently
        estimate = np.where(np.isnan(truth), estimate.T, truth + wrap(estimate.T - truth)).T
    if mu == 0 and 'measured' in drawn:
        panel.plot(time, drawn['measured'][:, axis], '.', color=GREY, ms=3, label='measured')
    hide = '_' * bool(mu)  # matplotlib leaves such labels out of the legend
    panel.plot(time, estimate, color=BLUE, lw=0.7)[0].set_label(f'{hide}robots')
    panel.plot(time, truth, '--', color=RED, lw=1.3, label=f'{hide}leader')
    if 'sigma' in drawn:
        panel.set_ylim(panel.get_ylim())  # the first bars are far wider than the motion
        bar = BAR * drawn['sigma'][:, :, axis, mu]
        band = np.fmin.reduce(estimate - bar, 1), np.fmax.reduce(estimate + bar, 1)
        panel.fill_between(time, *band, color=BLUE, alpha=0.2, lw=0, label=f'{hide}±{BAR}σ')
    panel.grid(alpha=0.3)


def _draw_errors(panel: Any, summary: Summary, drawn: dict[str, Floats], axis: int) -> None:
    time = drawn['time']
    slices = summary.worst[slice_of(time, summary.duration), axis]
    for mu, worst in enumerate(np.where(slices > 0, slices, np.nan).T):
        panel.plot(time, worst, lw=0.9, color=ERROR_COLOURS[mu], label=NAMES[mu])
    if (slices > 0).any():
        panel.set_yscale('log')
        low, high = slices[slices > 0].min(), np.nanmax(slices)
        room = 5 if 'sigma' in drawn else 2  # as for the first bars above
        panel.set_ylim(max(low, ROUNDING * high) / 2, room * high)
    if 'sigma' in drawn:
        for mu, widest in enumerate(np.fmax.reduce(drawn['sigma'][:, :, axis], 1).T):
            panel.plot(time, BAR * widest, ':', lw=1.2, color=ERROR_COLOURS[mu])
        panel.plot([], [], ':', color='black', label=f'widest {BAR}σ')
    panel.set_ylabel('worst error')
    panel.grid(alpha=0.3)


def _draw_marks(panels: Any, marks: Sequence[tuple[float, str]]) -> None:
    for time in dict(marks):
        for panel in panels:
            panel.axvline(time, color='black', lw=0.6, alpha=0.6)
        panels[-1].annotate(
            ', '.join(name for at, name in marks if at == time),
            (time, 0.97),
            xycoords=('data', 'axes fraction'),
            rotation=90,
            ha='right',
            va='top',
            fontsize='x-small',
            in_layout=False,
        )


def plot_graph(spec: Spec, heard: Graph, path: Path) -> None:
    """Draw who hears whom, with the robots and links that others depend on in red."""
    if len(spec.names) > MAX_DRAWN:
        raise InputError(f'--plot draws up to {MAX_DRAWN} robots. Leave it out for this team.')
    hops = structure.hops(heard)
    flow = structure.flow(heard).subgraph([*hops, LEADER_NODE])
    graph, (robots, links) = flow.to_undirected(), structure.weak_spots(flow)
    figure = new_figure(8, 6, f'{Path(spec.source).name}: losing anything red cuts robots off')
    panel, places = figure.subplots(), nx.kamada_kawai_layout(graph)
    size = min(1500, 20_000 // len(graph))
    one_way = structure.one_way_links(flow)
    two_way = [edge for edge in graph.edges if not {edge, edge[::-1]} & {*one_way}]
    for edges, arrows in (two_way, False), (one_way, True):
        colours = [RED if (a, b) in links or (b, a) in links else 'grey' for a, b in edges]
        nx.draw_networkx_edges(
            flow, places, edges, edge_color=colours, arrows=arrows, node_size=size, ax=panel
        )
    nx.draw_networkx(
        graph,
        places,
        edgelist=[],
        ax=panel,
        labels={i: f'{spec.names[i]}\nhop {h}' for i, h in hops.items()} | {LEADER_NODE: 'leader'},
        node_color=[
            'gold' if i == LEADER_NODE else 'salmon' if i in robots else 'lightblue' for i in graph
        ],
        node_size=size,
        font_size=8,
        with_labels=len(graph) <= 40,
    )
    panel.set_axis_off()
    figure.savefig(path)
