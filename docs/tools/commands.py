"""The reference of the commands, from their parser and the settings' declarations."""

import argparse
from collections.abc import Iterator
from typing import Any

from docs.tools import markdown
from gpu_dsmc.cases.allowed_values import Real, Whole
from gpu_dsmc.cases.declaring import Setting
from sweeps.cli.parser import GAS, MEASUREMENT, build_parser, usual_value
from sweeps.inputs.options import EXECUTING

_GROUPS = {"The gas": GAS, "The measurement": MEASUREMENT, "Where it runs": EXECUTING}
_SETTINGS = GAS | MEASUREMENT | EXECUTING


def pages() -> dict[str, str]:
    parts = [*_commands(), *_settings()]
    return {"commands.md": markdown.page("Commands", "the flags and the settings", parts)}


def _commands() -> Iterator[str]:
    yield "`gpu-dsmc COMMAND --help` prints the same. Defaults are in brackets."
    (chooser,) = (own for own in build_parser()._actions if own.dest == "command")
    assert isinstance(chooser.choices, dict)
    for name, parser in chooser.choices.items():
        yield from (f"## {name}", parser.description)
        actions = [own for own in parser._actions if own.dest != "help"]
        shared = [own for own in actions if _is_a_setting(own)]
        rows = [(_spelling(own), own.help or "") for own in actions if own not in shared]
        yield markdown.table(("argument", "meaning"), rows)
        yield _mention({own.dest for own in shared})
        examples = parser.epilog.splitlines()[1:]
        yield markdown.code("console", "\n".join(line.strip() for line in examples))


def _is_a_setting(action: argparse.Action) -> bool:
    """`show` and `closure` have flags that only share a setting's name."""
    return action.dest in _SETTINGS and _SETTINGS[action.dest].help_with_unit in (action.help or "")


def _spelling(action: argparse.Action) -> str:
    words = [*action.option_strings, *([str(action.metavar)] if action.metavar else [])]
    return f"`{' '.join(words)}{' …' * (action.nargs in ('+', '*'))}`"


def _mention(names: set[str]) -> str:
    """Whole groups by their titles, and other settings by their names."""
    taken = []
    for title, group in _GROUPS.items():
        if names >= group.keys():
            taken.append(f"all of [{title.lower()}](#{title.lower().replace(' ', '-')})")
        else:
            taken += [f"`{name}`" for name in group if name in names]
    return f"It also takes these [settings](#settings): {', '.join(taken)}." if taken else ""


def _settings() -> Iterator[str]:
    yield "## Settings"
    yield (
        "Each is a flag (`--packing-fraction`), a key in a sweep file and a keyword in Python "
        "(`packing_fraction`).\nThose of the gas take lists, such as `0.6,0.8` or `0.6:1.0:0.1`. "
        "[Units](../units.md) defines the symbols."
    )
    for title, group in _GROUPS.items():
        yield f"### {title}"
        rows = [
            (f"`{name}`", _meaning(own), _range(own.kind), usual_value(own))
            for name, own in group.items()
        ]
        yield markdown.table(("setting", "meaning", "range", "default"), rows)


def _meaning(setting: Setting) -> str:
    owners = ", ".join(f"`{name}`" for name in setting.experiments or ())
    return f"{owners}{': ' * bool(owners)}{setting.help_with_unit}"


def _range(kind: Any) -> str:
    return f"{kind.low:.5g} to {kind.high:.5g}" if isinstance(kind, Real | Whole) else ""
