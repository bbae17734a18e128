"""Team files, as people type them."""

import numpy as np
import pytest

from distdiff_ros import InputError, Team
from distdiff_ros._fleet.processes import processes
from distdiff_ros._team.team import bundled_teams, spec_of

CLEAN = """\
robots: [cf1, cf2, no]
topology: path
leader_access: [cf1]
observer:
  method: cascade
  period: 0.01
  derivative_bound: 3.0
  axes: y
leader:
  type: PoseStamped
  sine: {amplitude: 1.0}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, changes=None):
        path = tmp_path / 'team.yaml'
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Team.load(path, changes)

    return load


def contents(team):
    spec = spec_of(team)
    return spec.names, spec.robots, spec.leader


def test_each_robot_gets_its_parameters(load):
    team = load(CLEAN + 'overrides: {no: {leader_topic: /backup/pose, noise_bound: 1}}')
    assert team.robots == ('cf1', 'cf2', 'no')
    assert team.parameters('cf2')['neighbors'] == ['/cf1/observer/output', '/no/observer/output']
    topics = [team.parameters(robot).get('leader_topic') for robot in (1, 2, 3)]
    assert topics == ['/leader/output', None, '/backup/pose']
    assert team.parameters('no').items() >= {'axes': 'y', 'noise_bound': 1, 'timeout': 0.35}.items()


@pytest.mark.parametrize('name', bundled_teams())
def test_bundled_teams_load(name):
    assert len(Team.load(name).robots) >= 8


@pytest.mark.parametrize('seed', range(30))
def test_ordinary_variants_give_the_clean_result(load, seed):
    rng, text = np.random.default_rng(seed), CLEAN
    for old, new in [
        ('0.01', '1e-2'),
        ('3.0', '3'),
        ('1.0', '"1."'),
        ('path', 'Path'),
        ('cascade', 'CASCADE'),
        ('PoseStamped', 'geometry_msgs/msg/posestamped'),
        ('axes: y', 'axes: [Y]'),
        ('[cf1]', rng.choice(['1', '[CF1]', '\n  - /cf1'])),
        ('robots:', '# Équipe\n---\nrobots:'),
        ('  method:', '  <<: {order: 1}\n  method:'),
        ('\n', rng.choice(['\r\n', '\r', '  \n\n'])),
    ]:
        text = text.replace(old, new) if rng.random() < 0.5 else text
    data = text.encode(rng.choice(['utf-8', 'utf-8-sig', 'utf-16', 'cp1252']))
    assert contents(load(data)) == contents(load(CLEAN))


@pytest.mark.parametrize(
    ('old', 'new', 'message'),
    [
        ('topology', 'topolgy', "unknown key 'topolgy'. Did you mean 'topology'"),
        ('period', 'Period', "observer: unknown key 'Period'. Did you mean 'period'"),
        ('  derivative_bound: 3.0\n', '', 'derivative_bound is missing. Set it'),
        ('0.01', '0', 'period: must be positive'),
        ('0.01', '0,01', 'period: expected a number'),
        ('0.01', '.nan', 'period: expected a number'),
        ('3.0', '[1, 2]', 'derivative_bound: has 2 values for 1 axes'),
        ('cascade', 'paper\n  gains: [1, 2, 3]', 'gains: order 1 needs 2 values'),
        ('cascade', 'cascade\n  gains: [1, 2]', 'gains: cascade tunes itself'),
        ('cascade', 'cascade\n  order: 6', 'order: .* Use 1 to 5'),
        ('cascade', 'cascade\n  period: 1', "line 7: duplicate key 'period'"),
        ('topology: path', 'topology: path\nedges: [[1, 2]]', 'has topology and edges'),
        ('topology: path', 'edges: [[1, 2]]', 'no path to the leader from no. Add an edge'),
        ('[cf1]', '[]', 'leader_access: no robot hears the leader'),
        ('[cf1]', '[0]', 'there is no robot .* from 1 to 3'),
        ('cf2', '2cf', 'cannot name a robot'),
        ('cf2', '"=cmd()"', 'cannot name a robot'),
        ('cf2', '"a b; rm"', 'cannot name a robot'),
        ('cf2', 'CF1', 'listed twice'),
        ('cf2', 'leader', 'kept for the leader'),
        ('  axes: y\n', '', 'set `axes`'),
        ('  sine', '  topic: /pose\n  sine', 'has sine and topic'),
        ('leader:', 'network: {delay: [0,01]}\nleader:', 'delay: expected a number'),
        ('leader:', 'overrides: {cf2: {axes: x}}\nleader:', 'the whole team shares it'),
        ('leader:', 'initial_state: [[0, 0]]\nleader:', 'has 1 rows. Give 3'),
        ('  method', '\tmethod', 'line 5: not valid YAML'),
        ('path', '!!python/object/apply:os.getpid []', 'is not allowed'),
        ('path', '&loop [*loop]', 'is not defined'),
    ],
)
def test_a_mistake_is_named(load, old, new, message):
    with pytest.raises(InputError, match=f'team.yaml: .*{message}'):
        load(CLEAN.replace(old, new))


BOMB = 'a0: &a0 [x, x]\n' + ''.join(f'a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n' for i in range(60))
PAST_A_LIMIT = {
    'Use 1 to 10000': CLEAN.replace('[cf1, cf2, no]', '3000000000'),
    '100,000 edges': CLEAN.replace('[cf1, cf2, no]', '10000').replace('path', 'complete'),
    'limit of 1 MB': CLEAN + '#' * 2**20,
    'nested deeper': '[' * 30 + ']' * 30,
    'nest': '[' * 100_000,
    'aliases expanded': BOMB,
}


@pytest.mark.parametrize('message', PAST_A_LIMIT)
def test_limits(load, message):
    with pytest.raises(InputError, match=message):
        load(PAST_A_LIMIT[message])


@pytest.mark.parametrize('seed', range(10))
def test_a_mangled_file_loads_or_is_refused(load, seed):
    rng, refused = np.random.default_rng(seed), 0
    text = CLEAN + 'overrides: {cf2: {order: 2}}\nnetwork: {loss: 0.1}\ninitial_state: {random: 1}'
    junk = [*'[]{}:,-&*!"\'\n#~0', ' [[1]] ', ' {a: b} ', ' 1e999 ', '\0', 'é', ' null ']
    for _ in range(60):
        at = rng.integers(len(text))
        try:
            load(text[:at] + rng.choice(junk) + text[at + rng.integers(12) :])
        except InputError:
            refused += 1
    assert refused > 30


def test_changing_the_method_or_the_order_drops_the_files_gains():
    def gains(changes):
        return Team.load('cycle10', changes).parameters(1).get('gains')

    assert gains({'observer.order': '1', 'observer.method': 'Paper'}) == [2, 1.1]
    assert gains({'observer.method': 'cascade'}) is None
    assert len(gains({'observer.order': 2})) == 3
    assert gains({'observer.gains': [3, 2, 1], 'observer.order': 2}) == [3, 2, 1]


def test_a_team_becomes_processes():
    def names(size, **options):
        spec = spec_of(Team.load('cycle', {'robots': size}))
        return [list(process.nodes) for process in processes(spec, **options)]

    assert names(2) == [['robot1'], ['robot2'], ['leader']]
    assert names(3, per_process=2) == [['robot1', 'robot2'], ['robot3'], ['leader']]
    assert names(3, robot='robot2') == [['robot2']]
    assert names(3, robot='leader') == [['leader']]
    assert len(names(40)) <= 17 and sum(map(len, names(40))) == 41
    with pytest.raises(InputError, match="Did you mean 'robot"):
        names(3, robot='robt2')
