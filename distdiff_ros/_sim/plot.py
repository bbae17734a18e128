"""Pictures of a run and of a graph. matplotlib is optional, so it is imported late."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from .._core.validate import InputError
from .._team import structure
from .._team.names import LEADER_NODE
from .._team.spec import Spec
from .summary import BINS, Summary

FORMATS = ('.png', '.svg', '.pdf', '.jpg')
NAMES = ('position', 'velocity', 'acceleration', 'jerk', 'snap', 'crackle')
RED, BLUE, GREY = '#d62728', '#1f77b4', '#bbbbbb'
MAX_DRAWN = 400  # robots in a graph: the layout's cost is quadratic


def check_can_plot(path: Path) -> None:
    """Raise now, and not after a long run, if no picture can be written there."""
    if find_spec('matplotlib') is None:
        raise InputError(
            "--plot needs matplotlib. Install the [plot] extra: pip install '.[plot]'."
        )
    if path.suffix.lower() not in FORMATS:
        raise InputError(f'{path}: unknown kind of picture. End its name in {", ".join(FORMATS)}.')


def _figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def plot_run(summary: Summary, title: str, path: Path) -> None:
    """Draw each derivative's truth and estimates, with the worst errors below on a log scale."""
    time, estimate, truth, measured = map(np.concatenate, zip(*summary.trace, strict=True))
    width, size = truth.shape[1:]
    figure = _figure(5 + 3.5 * width, 1.8 * (size + 1) + 0.4)
    figure.suptitle(title)
    bin_time = (np.arange(BINS) + 0.5) * summary.duration / BINS
    for axis, panels in enumerate(figure.subplots(size + 1, width, sharex=True, squeeze=False).T):
        for mu, panel in enumerate(panels[:-1]):
            if mu == 0 and measured.size:
                panel.plot(time, measured[:, 0, axis], '.', color=GREY, ms=3, label='measured')
            panel.plot(time, estimate[:, :, axis, mu], color=BLUE, lw=0.7)[0].set_label('robots')
            panel.plot(time, truth[:, axis, mu], '--', color=RED, lw=1.3, label='leader')
            panel.set_ylabel(f'{summary.label(summary.axes[axis], mu)}, {NAMES[mu]}')
            worst = summary.worst[:, axis, mu]
            shown = np.isfinite(worst) & (worst > 0)
            panels[-1].plot(
                bin_time[shown], worst[shown], lw=0.9, color=f'C{mu + 4}', label=f'x{mu}'
            )
        panels[-1].set(
            yscale='log', xlabel='time (s)', ylabel='worst error', xlim=(0, summary.duration)
        )
        for panel in (panels[0], panels[-1]):
            panel.legend(loc='upper right', ncol=6, fontsize='small')
        for panel in panels:
            panel.grid(alpha=0.3)
    figure.savefig(path)


def plot_graph(spec: Spec, path: Path) -> None:
    """Draw who hears whom, with the robots and links that others depend on in red."""
    if len(spec.names) > MAX_DRAWN:
        raise InputError(f'--plot draws up to {MAX_DRAWN} robots. Leave it out for this team.')
    flow, hops = structure.flow(spec.sources), structure.hops(spec.sources)
    graph, (robots, links) = flow.to_undirected(), structure.weak_spots(flow)
    figure = _figure(8, 6)
    panel = figure.subplots()
    nx.draw_networkx(
        graph,
        nx.kamada_kawai_layout(graph),
        ax=panel,
        labels={i: f'{spec.names[i]}\nhop {h}' for i, h in hops.items()} | {LEADER_NODE: 'leader'},
        node_color=[
            'gold' if i == LEADER_NODE else 'salmon' if i in robots else 'lightblue' for i in graph
        ],
        edge_color=[RED if (a, b) in links or (b, a) in links else 'grey' for a, b in graph.edges],
        node_size=min(1500, 20_000 // len(graph)),
        font_size=8,
        with_labels=len(graph) <= 40,
    )
    panel.set_title(f'{Path(spec.source).name}: losing anything red cuts robots off')
    panel.set_axis_off()
    figure.savefig(path)
