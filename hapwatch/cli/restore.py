"""`hapwatch restore`."""

from typing import Annotated

import typer

from hapwatch.agent.flow import Flow
from hapwatch.cli.correcting import OutputOption, output_path
from hapwatch.cli.options import ConfigOption, JsonOption
from hapwatch.cli.sources import split_version, stored
from hapwatch.config import load_config
from hapwatch.errors import InputError
from hapwatch.reports import terminal


def restore(
    file: Annotated[str, typer.Argument(metavar="FILE@N", help="The version, as log numbers it.")],
    output: OutputOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Bring a version back, byte for byte. What it replaces is kept in the history."""
    settings = load_config(config)
    with stored(file, settings) as (history, version):
        if split_version(file)[1] is None:
            remedy = f'Add @1 to @{version.number}, as in "{file}@1". hapwatch log lists them.'
            raise InputError("Say which version to restore.", remedy, version.file)
        target = output_path(output, version.file) if output else version.file
        head = Flow(history, settings).restore(version, target)
    if json:
        terminal.print_json(head.to_json() | {"restored": version.number})
        return
    terminal.say(f"{target} now holds version {version.number}, of {version.time}.")
    if head.number > 1:
        terminal.say(f"Nothing is lost: what was there is version {head.number - 1} of it.")
    terminal.say("hapwatch does not correct it again until somebody saves it.")
