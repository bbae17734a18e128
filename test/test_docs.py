"""The manual stays true."""

import re
from pathlib import Path

import pytest

from distdiff_ros import Team
from distdiff_ros._cli.main import main
from distdiff_ros._core.settings import SETTINGS

ROOT = Path(__file__).parents[1]
REFERENCE = (ROOT / 'docs/reference.md').read_text(encoding='utf-8')


def parameter_table():
    rows = [
        f'| `{name}` | {setting.metadata["shown"]} | {setting.metadata["description"]} |'
        for name, setting in SETTINGS.items()
    ]
    return '\n'.join(['| Parameter | Default | Meaning |', '|---|---|---|', *rows])


def test_the_parameter_table_is_the_settings():
    assert f'\n{parameter_table()}\n\n' in REFERENCE, f'Put this in its place:\n{parameter_table()}'


@pytest.mark.parametrize('command', ['simulate', 'run', 'check'])
def test_every_option_is_described(capsys, command):
    with pytest.raises(SystemExit):
        main([command, '--help'])
    options = set(re.findall(r'--[a-z-]+', capsys.readouterr().out)) - {'--help'}
    assert options and [option for option in options if f'`{option}' not in REFERENCE] == []


def test_the_references_team_file_loads(tmp_path):
    text = re.search(r'```yaml\n(.*?)```', REFERENCE, re.DOTALL)[1]
    (tmp_path / 'team.yaml').write_text(text, encoding='utf-8')
    assert Team.load(tmp_path / 'team.yaml').parameters('robot5')['noise_bound'] == 0.01


@pytest.mark.parametrize(
    'page', [ROOT / 'README.md', *sorted(ROOT.glob('docs/*.md'))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r'\]\((?!http)([^)#]+)', page.read_text(encoding='utf-8'))
    assert [link for link in links if not (page.parent / link).exists()] == []
