"""The flow up to "judge", which needs no history: all of `check`, and the start of `fix`."""

from hapwatch.agent.disk import read_file
from hapwatch.formats import Document, decode
from hapwatch.paths import os_path
from hapwatch.policy.findings import Finding
from hapwatch.policy.judge import Policy, judge
from hapwatch.policy.waivers import Waiver, read_waivers, waiver_files


def open_document(path: str) -> Document:
    return decode(read_file(path)[0], path)


def waivers_beside(path: str) -> list[Waiver]:
    return read_waivers(waiver_files(os_path(path)))


def review(
    document: Document, policy: Policy, waivers: list[Waiver] | None = None
) -> list[Finding]:
    """Without `waivers`, those beside the project's file."""
    project = document.project
    if project is None:
        return []
    return judge(project, policy, waivers_beside(project.path) if waivers is None else waivers)
