"""What `fix` and `apply` share: the preview, the write, and telling the user."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Self

import typer

from hapwatch.agent.disk import canonical
from hapwatch.agent.flow import Asker, Flow, Outcome, preview
from hapwatch.cli.sources import split_version
from hapwatch.config import Config
from hapwatch.errors import InputError
from hapwatch.history.store import History
from hapwatch.paths import os_path
from hapwatch.reports import terminal
from hapwatch.reports.changes import changes_table, recalculation_advice, without_result_flags
from hapwatch.reports.findings import print_findings, remain, tally

OutputOption = Annotated[
    Path | None,
    typer.Option("--output", metavar="FILE", help="Write this file, and leave the original."),
]
_RETRIEVE = "A copy that is open in HAP does not have these changes until it is retrieved again."


def output_path(output: Path, source: str) -> str:
    """In a folder the file keeps its name."""
    is_folder = os.path.isdir(os_path(output))
    return canonical(output / os.path.basename(source) if is_folder else output)


class Corrector:
    def __init__(self, config: Config, *, dry_run: bool, json: bool) -> None:
        self.config, self.json = config, json
        self.findings_remain = False
        self._results: list[dict[str, Any]] = []
        self._open = ExitStack()
        self._flow = None
        if not dry_run:
            self._flow = Flow(self._open.enter_context(History(config.data_dir)), config)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)
        if self.json and error[0] is None:
            terminal.print_json(self._results)

    def correct(self, typed: str, output: Path | None, ask: Asker | None = None) -> None:
        if split_version(typed)[1] is not None:
            raise InputError("A stored version is never changed.", "Restore it first.", typed)
        path = canonical(typed)
        if self._flow:
            outcome = self._flow.fix(path, output_path(output, path) if output else None, ask)
        else:
            outcome = preview(path, self.config, ask)
        self.findings_remain |= remain(outcome.remaining if self._flow else outcome.found)
        if self.json:
            self._results.append(_as_json(path, outcome))
        else:
            self._print(path, outcome)

    def _print(self, path: str, outcome: Outcome) -> None:
        table = changes_table(without_result_flags(outcome.changes), self.config.units)
        written = outcome.version
        if written is None:
            verdict = "would be changed (dry run)" if table.rows else "nothing to change"
        elif written.file == path:
            verdict = f"corrected, as version {written.number}"
        else:
            verdict = f"{'corrected' if table.rows else 'unchanged'}, and written to {written.file}"
        terminal.say(f"{path}: {verdict}", "bold")
        if table.rows:
            terminal.print_table(table.columns, table.rows)
            repairs = [each for each in outcome.found if each.fixable and each.rule is None]
            print_findings([each for each in repairs if each not in outcome.remaining])
            if advice := recalculation_advice(outcome.recalculate):
                terminal.say(advice, "yellow")
        if written and table.rows and written.file == path:
            terminal.say(_RETRIEVE)
            terminal.say(f'To undo: hapwatch restore "{path}@{written.number - 1}"')
        if outcome.remaining:
            terminal.say(f"Left as it is: {tally(outcome.remaining)}")
            print_findings(outcome.remaining)
        for notice in outcome.document.notices() if outcome.document.is_readable else ():
            terminal.say(f"  {notice}")


def _as_json(path: str, outcome: Outcome) -> dict[str, Any]:
    return {
        "file": path,
        "written": outcome.version and outcome.version.file,
        "version": outcome.version and outcome.version.number,
        "changes": [change.to_json() for change in outcome.changes if not change.derived],
        "recalculate": [{"kind": kind, "name": name} for kind, name in outcome.recalculate],
        "findings": [finding.to_json() for finding in outcome.remaining],
    }
