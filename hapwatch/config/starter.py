"""The configuration that an office starts from."""

import json
import re
from pathlib import Path

from hapwatch.errors import InputError

DEFAULT_FOLDER = "projects"


def starter_text(folder: str) -> str:
    if re.search("[\x00-\x1f\x7f\ud800-\udfff]", folder):
        raise InputError("Its name has characters that cannot be typed.", "Rename it.", folder)
    # Single quotes keep a Windows path's backslashes readable, but cannot hold an apostrophe.
    quoted = json.dumps(folder, ensure_ascii=False) if "'" in folder else f"'{folder}'"
    template = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    return template.replace(f"path = '{DEFAULT_FOLDER}'", f"path = {quoted}")
