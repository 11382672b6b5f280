"""Puts the agent together with all that runs beside it, for `run` and for the Windows service."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from loguru import logger

from hapwatch.agent import notify
from hapwatch.agent.core import Agent
from hapwatch.agent.locks import only_agent
from hapwatch.agent.logs import logging_to
from hapwatch.config import load_config


@contextmanager
def hosting(
    agent: Agent, *, console: bool, on_error: Callable[[str], None] | None = None
) -> Iterator[None]:
    """The agent may run inside: it has the data folder to itself, and a log."""
    data_dir = agent.config.data_dir
    with only_agent(data_dir), logging_to(data_dir, console=console, on_error=on_error):
        logger.info("Started with {}{}.", agent.config.path, ", as a dry run" * agent.dry_run)
        try:
            yield
        finally:
            logger.info("Stopped.")


def keep_running(agent: Agent, stop: threading.Event) -> None:
    if not agent.dry_run:
        notify.begin(agent.config)
        agent.on_config.append(partial(notify.schedule_notifications, agent.scheduler))
    agent.run(stop)


def run_once(agent: Agent, stop: threading.Event) -> bool:
    if not agent.dry_run:
        notify.begin(agent.config)
    could_run = agent.run_once(stop)
    if not agent.dry_run and not stop.is_set():
        notify.send_pending(agent.config)
    return could_run


def run_agent(config: Path, stop: threading.Event, on_error: Callable[[str], None]) -> None:
    """What the Windows service does."""
    agent = Agent(load_config(config))
    with hosting(agent, console=False, on_error=on_error):
        keep_running(agent, stop)
