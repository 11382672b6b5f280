"""The manual names every key and code that the code has."""

from pathlib import Path

import pytest

from hapwatch.config import Config, HistorySettings, Watch
from hapwatch.policy.findings import CODES
from hapwatch.policy.limits import LimitRule
from hapwatch.policy.outdoor_air import OutdoorAirRule
from hapwatch.policy.setpoints import SetpointsRule
from hapwatch.policy.waivers import Waiver

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("page", "models"),
    [
        ("configuration.md", (Config, Watch, HistorySettings)),
        ("rules.md", (OutdoorAirRule, SetpointsRule, LimitRule, Waiver)),
    ],
)
def test_every_key_is_described(page, models):
    text = (DOCS / page).read_text(encoding="utf-8").replace("[", "").replace("]", "")
    assert [key for model in models for key in model.model_fields if f"`{key}`" not in text] == []


def test_every_finding_code_has_its_entry():
    text = (DOCS / "findings.md").read_text(encoding="utf-8")
    assert [code for code in CODES if f"### `{code}`" not in text] == []
