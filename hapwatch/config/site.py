"""[site]: the read-only web site."""

from typing import Annotated

from pydantic import Field

from hapwatch.tomlfile import Line, Lines, Section


class SiteSettings(Section):
    enabled: bool = False
    host: Line = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8765
    names: Lines = []
    password_hash: Line | None = None
