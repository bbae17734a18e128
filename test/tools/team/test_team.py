"""Team files, as people type them."""

import copy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from distdiff_ros import InputError, Team
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.team import bundled_teams, spec_of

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
    assert len(Team.load(name).robots) == {'gps_cars': 3, 'irregular': 8, 'rovers': 6}.get(name, 10)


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
        ('  axes: y\n', '', 'axes is missing'),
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


def test_a_leader_may_be_a_frame(load):
    team = load(CLEAN, {'leader.frame': '/lead/base_link', 'leader_access': [1, 2, 3]})
    assert team.parameters(1)['leader_frame'] == 'lead/base_link'
    assert 'leader_topic' not in team.parameters(1) and spec_of(team).graph[0] == [1, -1]
    mixed = load(CLEAN, {'overrides': {1: {'leader_frame': 'lead'}, 3: {'leader_frame': 'tag'}}})
    assert [r.leader_link for r in spec_of(mixed).robots] == ['tf:lead', '', 'tf:tag']


@pytest.mark.parametrize(
    ('changes', 'message'),
    [
        ({'leader': {'frame': 'lead', 'type': 'Odometry'}}, 'type: a frame comes through tf'),
        ({'leader': {'frame': 'lead', 'topic': '/pose'}}, 'has topic and frame'),
        ({'leader': {'frame': ' '}}, 'frame: is empty'),
        ({'leader.frame': 'lead', 'observer.axes': None}, 'axes is missing'),
        ({'observer.leader_frame': 'lead'}, 'Use leader.frame'),
        ({'leader.type': 'NavSatFix'}, 'origin is missing'),
        ({'leader.type': 'PointStamped', 'observer.axes': 'x,yaw'}, 'has no orientation'),
    ],
)
def test_a_leader_that_cannot_be_heard_is_refused(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN, changes)


def test_events_are_sorted_by_time(load):
    events = """events:
      - {at: 9, stop: Leader}
      - {at: 3, cut: [2, no]}
      - {at: 3, heal: [leader, cf1]}
      - {at: 1e1, start: 3}
      - {at: 12, jump: 0.3}
    """
    assert spec_of(load(CLEAN + events, {'observer.axes': 'x,y'})).events == (
        Event(3, 'cut', (1, 2)),
        Event(3, 'heal', (-1, 0)),
        Event(9, 'stop', (-1,)),
        Event(10, 'start', (2,)),
        Event(12, 'jump', jump=(0.3, 0.3)),
    )


@pytest.mark.parametrize(
    ('event', 'message'),
    [
        ('{cut: [1, 2]}', 'needs `at`'),
        ('{at: 1, cut: [1, 2], stop: 1}', 'just one of'),
        ('{at: -1, stop: 1}', 'at: .* out of range'),
        ('{at: 1, stpo: 1}', "Did you mean 'stop'"),
        ('{at: 1, stop: cf3}', 'stop: there is no robot'),
        ('{at: 1, stop: [1, 2]}', 'expected one robot'),
        ('{at: 1, cut: 2}', 'the two ends of a link'),
        ('{at: 1, cut: [1, 3]}', 'no link between cf1 and no'),
        ('{at: 1, heal: [leader, 2]}', 'no link between leader and cf2'),
        ('{at: 1, cut: [leader, leader]}', 'no link between'),
        ('{at: 1, jump: [1, 2]}', 'has 2 values for 1 axes'),
        ('3', 'expected `key: value` pairs'),
    ],
)
def test_a_mistake_in_an_event_is_named(load, event, message):
    with pytest.raises(InputError, match=f'events: event 2: .*{message}'):
        load(f'{CLEAN}events: [{{at: 0, stop: 1}}, {event}]')


@pytest.mark.parametrize(
    'graph',
    [
        {'edges': np.array([[1, 2], [2, 3]])},
        {'edges': {(1, 2), ('cf2', np.int64(3))}},
        {'edges': nx.path_graph(['cf1', 'cf2', 'no']).edges},
        {'edges': Path('links.txt')},
        {'adjacency': nx.to_numpy_array(nx.path_graph(3)) > 0},
    ],
)
def test_a_dict_is_a_team(load, tmp_path, monkeypatch, graph):
    monkeypatch.chdir(tmp_path)
    Path('links.txt').write_text('1 2\n2 3\n')
    team = {
        'robots': np.array(['cf1', 'cf2', 'no']),
        'directed': np.False_,
        'leader_access': range(1, 2),
        'observer': {'order': np.int8(1), 'derivative_bound': np.float32(3), 'axes': ('y',)},
        'leader': {'type': 'PoseStamped', 'sine': {}},
        'overrides': {np.int64(2): {'period': 0.01}},
    }
    assert contents(Team.load(team | graph)) == contents(load(CLEAN))


def test_a_dict_needs_no_leader_and_is_left_as_it_was():
    team = {'robots': 1, 'leader_access': [1], 'observer': {'derivative_bound': 1}}
    before = copy.deepcopy(team)
    assert Team.load(team).parameters(1)['leader_topic'] == '/leader/output'
    assert (
        Team.load(team, {'observer.order': 2, 'leader.sine.omega': 1}).parameters(1)['order'] == 2
    )
    assert spec_of(team | {'leader': {'rate': 10}}).leader.rate == 10
    assert team == before


def test_what_is_no_team_is_refused():
    loop = {}
    loop['observer'] = loop
    for team, message in [(None, 'not a team'), ({}, 'team: robots is missing'), (loop, 'nested')]:
        with pytest.raises(InputError, match=message):
            Team.load(team)


def test_a_path_in_a_change_is_also_looked_for_in_the_current_folder(load, tmp_path, monkeypatch):
    (tmp_path / 'here').mkdir()
    monkeypatch.chdir(tmp_path / 'here')
    Path('links.txt').write_text('1 2\n1 3\n')
    Path('track.csv').write_text('t,y\n0,5\n0.1,6\n')
    assert spec_of(load(CLEAN, {'edges': 'links.txt'})).graph[2] == [0]
    for change in (
        {'leader.recording.file': 'track.csv'},
        {'leader.recording': {'file': 'track.csv'}},
    ):
        assert spec_of(load(CLEAN, change)).leader.signal.values[0] == 5
    with pytest.raises(InputError, match='no such file'):  # the file's own paths start at the file
        load(CLEAN.replace('topology: path', 'edges: links.txt'))
    (tmp_path / 'links.txt').write_text('1 2\n2 3\n')
    assert spec_of(load(CLEAN, {'edges': 'links.txt'})).graph[2] == [1]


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


MOVING = {'topology': 'moving', 'leader_access': None}


@pytest.mark.parametrize(
    ('robots', 'patterns'),
    [
        (['cf1', 'cf2'], ['*']),
        (['team_a/r1', 'team_a/r2'], ['team_a/*']),
        (['site/a/r1'], ['site/a/*']),
        (['site/a/r1', 'site/b/r1', 'site/r3'], ['site/*', 'site/*/*']),
    ],
)
def test_a_moving_team_hears_whoever_is_under_its_prefix(load, robots, patterns):
    team = load(CLEAN, MOVING | {'robots': robots})
    assert all(team.parameters(robot) == team.parameters(1) for robot in robots)
    assert team.parameters(1)['neighbors'] == [f'/{each}/observer/output' for each in patterns]
    assert team.parameters(1)['leader_topic'] == '/leader/output'


@pytest.mark.parametrize('method', ['paper', 'consensus'])
def test_a_moving_team_is_tuned_for_the_worst_chain(load, method):
    changes = {'observer.method': method, 'observer.order': 2}
    moving, chain = (load(CLEAN, changes | keys).parameters(1) for keys in (MOVING, {}))
    assert moving | {'neighbors': []} == chain | {'neighbors': []}


def test_a_moving_team_may_name_its_listeners_and_cut_any_link(load):
    team = load(CLEAN, {'topology': 'moving', 'events': [{'at': 1, 'cut': [1, 3]}]})
    assert ['leader_topic' in team.parameters(robot) for robot in (1, 2)] == [True, False]


def test_a_pattern_under_overrides_stands_for_the_teammates_that_it_matches(load):
    team = load(CLEAN, {'overrides': {'cf1': {'neighbors': '/*/observer/output'}}})
    assert spec_of(team).graph[0] == [1, 2, -1]


def test_an_origin_that_one_robot_is_given_is_the_teams(load):
    team = load(CLEAN, {'overrides': {1: {'origin': [45, 10, 100]}}})
    assert team.parameters(3)['origin'] == [45, 10, 100]


@pytest.mark.parametrize(
    ('changes', 'message'),
    [
        (
            {'observer.origin': [45, 10, 0], 'overrides.2.origin': [45.0003, 10, 0]},
            'origin: differs',
        ),
        ({'overrides.1.origin': [45, 10, 0], 'overrides.2.origin': [45, 10, 9]}, 'origin: differs'),
        (MOVING | {'overrides.2.neighbors': '/cf1/observer/output'}, 'whoever is in range'),
        (MOVING | {'leader_access': []}, 'no robot hears the leader'),
        (MOVING | {'events': [{'at': 1, 'cut': [2, 2]}]}, 'no link between'),
        ({'network.range': 0}, 'range: must be positive'),
        ({'vehicles.model': 'unicylce'}, "model: .* Did you mean 'unicycle'"),
        ({'vehicles.max_speed': -1}, 'max_speed: must be positive'),
        ({'vehicles.start': {'random': 'far'}}, 'start: random: expected a number'),
        ({'vehicles.start': {'cf9': [0, 0]}}, 'start: there is no robot'),
        ({'vehicles.start': {'cf1': [0]}}, 'start: cf1: expected x, y'),
        ({'events': [{'at': 1, 'stop': 1}] * 1001}, 'The limit is 1,000'),
        ({'events': [{'at': 1, 'formation': {}}] * 101}, '100 such changes'),
        (
            {'robots': 10_000, 'leader_access': 1, 'events': [{'formation': {}}] * 4},
            '3 such changes',
        ),
    ],
)
def test_a_team_that_cannot_work_is_refused(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN, changes)
