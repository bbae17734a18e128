"""The manual stays true."""

import ast
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import distdiff_ros
from distdiff_ros import Observer, Result, Team
from distdiff_ros.leader_types import LEADER_TYPES
from distdiff_ros.methods.parsing import definitions
from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.team.leader import BAG_KEYS, SOURCES, TABLE_KEYS
from distdiff_ros.tools.team.names import LEADER_TOPIC
from distdiff_ros.tools.team.spec import KEYS, Network
from distdiff_ros.tools.team.topics import OUTPUTS, topic_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / 'README.md', ROOT / 'CHANGELOG.md', *sorted(ROOT.glob('docs/*.md'))]


def page(name):
    return (ROOT / f'docs/{name}.md').read_text(encoding='utf-8')


def section(name, heading):
    return page(name).split(f'\n## {heading}\n')[1].split('\n## ')[0]


def blocks(text, language):
    return re.findall(rf'```{language}\n(.*?)```', text, re.DOTALL)


def public(names):
    return [name for name in names if not name.startswith('_')]


def parameter_table():
    rows = [
        f'| `{name}` | {setting.shown} | {setting.description} |'
        for name, setting in definitions().items()
    ]
    return '\n'.join(['| Parameter | Default | Meaning |', '|---|---|---|', *rows])


def test_the_parameter_table_is_the_settings():
    table = parameter_table()
    assert f'\n{table}\n\n' in page('reference'), f'Put this in its place:\n{table}'


@pytest.mark.parametrize('command', ['check', 'simulate', 'run', 'watch', 'form', 'report'])
def test_a_commands_options_are_those_described(capsys, command):
    with pytest.raises(SystemExit):
        main([command, '--help'])
    options = set(re.findall(r'\[(--[a-z-]+)', capsys.readouterr().out)) - {'--set'}
    assert options == set(re.findall(r'^\| `(--[a-z-]+)', section('commands', command), re.M))


@pytest.mark.parametrize(
    ('name', 'words'),
    [
        ('team-files', [*KEYS, *SOURCES, *(field.name for field in fields(Network))]),
        ('recordings', [*TABLE_KEYS, *BAG_KEYS]),
        ('leaders', LEADER_TYPES),
        ('reference', [*distdiff_ros.__all__, *public(vars(Observer)), *public(vars(Team))]),
        ('reference', public([*vars(Result), *Result.__annotations__])),
    ],
    ids=['team keys', 'recording keys', 'leader types', 'python', 'Result'],
)
def test_every_name_is_described(name, words):
    assert [word for word in words if not re.search(rf'[`.]{word}[`(]', page(name))] == []


def test_the_quoted_warnings_are_the_nodes():
    texts = [
        node.value
        for path in (ROOT / 'distdiff_ros').rglob('*.py')
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8')))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    cells = re.findall(r'^\| ([^|]*)', section('troubleshooting', 'By diagnostic'), re.M)
    quoted = re.findall(r'`([^`]+)`', ' '.join(cells))
    assert quoted and [words for words in quoted if not any(words in t for t in texts)] == []


def test_the_line_for_ros2_bag_takes_the_topics_that_are_scored():
    pattern = re.search(r"ros2 bag record .* -e '(.*)'", page('commands'))[1]
    own = [topic_of(robot, name) for robot in ('a', 'a/b', '/') for name in OUTPUTS]
    wanted = [*own, '/diagnostics', '/clock', LEADER_TOPIC]
    others = ['/tf', topic_of('a', 'route'), topic_of('a', 'output')]
    assert [topic for topic in wanted + others if re.search(pattern, topic)] == wanted


def test_the_readmes_controller_is_the_example():
    (controller,) = blocks(PAGES[0].read_text(encoding='utf-8'), 'python')
    assert controller in (ROOT / 'examples/controller.py').read_text(encoding='utf-8')


def test_the_team_file_loads(tmp_path):
    (tmp_path / 'team.yaml').write_text(blocks(page('team-files'), 'yaml')[0], encoding='utf-8')
    assert Team.load(tmp_path / 'team.yaml').parameters('robot5')['noise_bound'] == 0.01


def test_the_simulation_in_python_tracks():
    names = {}
    exec(blocks(page('reference'), 'python')[0], names)
    assert set(names['result'].status[-1]) == {'tracking'}
    assert abs(names['error']).max() < 0.01


def test_the_walk_throughs_bounds_end_the_warnings(tmp_path):
    (tmp_path / 'benchmarks').symlink_to(ROOT / 'benchmarks')

    def shell(script):
        command = ['bash', '-ec', f'distdiff() {{ "$PYTHON" -m distdiff_ros "$@"; }}\n{script}']
        environment = os.environ | {'PYTHON': sys.executable}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    (tmp_path / 'config').symlink_to(ROOT / 'config')
    (describe,) = blocks(section('walkthrough', '1. Describe the team'), 'sh')
    fit = section('walkthrough', '4. Fit it to your leader')
    (check,), (bounds,) = blocks(fit, 'sh'), blocks(fit, 'yaml')
    advice = shell(describe + check)
    assert 'Warning' in advice and all(line in advice for line in bounds.splitlines()), advice
    sets = ''.join(f" --set 'observer.{line.replace(': ', '=')}'" for line in bounds.splitlines())
    assert 'Warning' not in shell(check.strip() + sets)


@pytest.mark.parametrize('path', PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    def exists(file, anchor):
        target = path.parent / file if file else path
        if not (anchor and target.exists()):
            return target.exists()
        headings = re.findall(r'^#+ (.*)', target.read_text(encoding='utf-8'), re.M)
        return anchor in [re.sub(r'[^\w -]', '', h).lower().replace(' ', '-') for h in headings]

    links = re.findall(r'\]\((?!http)([^)#]*)#?([^)]*)\)', path.read_text(encoding='utf-8'))
    assert [link for link in links if not exists(*link)] == []


def test_every_page_and_picture_is_linked():
    text = ''.join(path.read_text(encoding='utf-8') for path in PAGES)
    assert [path.name for path in (ROOT / 'docs').iterdir() if f'{path.name})' not in text] == []
