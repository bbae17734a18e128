"""A method of the test's own plugs in, with no change to anything else."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from distdiff_ros import InputError, Observer, Team, simulate, validate
from distdiff_ros.methods import METHODS, register
from distdiff_ros.methods.method import Method
from distdiff_ros.settings import Settings, setting
from distdiff_ros.tools.cli.main import main


@dataclass(frozen=True)
class AlphaBetaSettings(Settings):
    alpha: float = setting(0.0, validate.positive, 'none', 'The share of a miss that is taken.')


class AlphaBeta(Method):
    """An α-β filter of the first link that a robot has, or of the leader."""

    name, number, side_topic = 'alpha_beta', 77, 'alpha_beta'
    settings_type = AlphaBetaSettings

    @classmethod
    def defaults(cls, robots, graph):
        return [{'alpha': 1 / len(graph)} for _ in robots]

    @classmethod
    def advice(cls, settings, outlook):
        yield f'An alpha of {settings.alpha} lags over {outlook.hops} hops.'

    def step(self, now, samples, routes):
        dt, settings = self._advance(now), self.settings
        self.state = [[x + dt * v, v] for x, v in self.state]
        for link, sample in samples:
            followed = link.name == (settings.leader_link or settings.neighbors[0])
            if followed and link.admits(sample, now):
                ((x, v),) = self.state or [[sample.values[0], 0.0]]
                step = settings.alpha * (sample.values[0] - x + v * (now - sample.stamp))
                self.state = [[x + step, v + settings.alpha / 4 * step / settings.period]]
                self.status, self.sending = 'tracking', True


CHAIN = {'robots': 4, 'topology': 'path', 'observer.method': 'alpha_beta'}


@pytest.fixture(autouse=True)
def registered():
    register(AlphaBeta)
    yield
    del METHODS[AlphaBeta.name]


def test_it_runs_in_the_simulator_with_what_it_derives_from_the_graph():
    team = Team.load('cycle', CHAIN)
    assert team.parameters(1)['alpha'] == 0.25
    result = simulate(team, 5)
    assert set(result.status[-1]) == {'tracking'} and result.sigma is None
    worst = abs(result.estimate - result.truth[:, None])[result.time > 3].max()
    assert worst == pytest.approx(4 * 0.01 / 0.25 * 0.25, rel=0.1)  # its lag, times 0.25 m/s²


def test_it_runs_on_nodes(sim):
    sim.team(Team.load('cycle', CHAIN | {'robots': 2, 'observer.alpha': 0.6}))
    sim.assert_tracks(['robot1', 'robot2'], 0.03, settle=3.0)
    assert sim.until_diagnosed('robot2', 'tracking')['method'] == 'alpha_beta'
    assert sim.nodes['robot2'].get_parameter('alpha').value == 0.6


def test_check_gives_its_advice(capsys):
    changes = np.ravel([['--set', f'{key}={value}'] for key, value in CHAIN.items()]).tolist()
    assert main(['check', 'cycle', *changes, '--json']) == 0
    assert 'An alpha of 0.25 lags over 4 hops.' in json.loads(capsys.readouterr().out)['warnings']


def test_other_methods_refuse_its_settings():
    with pytest.raises(InputError, match=r'alpha: .* set `method: alpha_beta`'):
        Observer(derivative_bound=1, alpha=0.5)


def test_a_number_on_the_wire_is_fixed_and_taken_once():
    numbers = {name: method.number for name, method in METHODS.items()}
    assert numbers == {'cascade': 0, 'paper': 1, 'consensus': 2, 'alpha_beta': 77}
    with pytest.raises(ValueError, match='number of AlphaBeta'):
        register(type('Other', (AlphaBeta,), {'name': 'other'}))
