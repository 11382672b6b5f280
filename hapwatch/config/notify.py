"""[notify]: messages by mail, Teams or webhook."""

from hapwatch.tomlfile import Lines, Section


class NotifySettings(Section):
    urls: Lines = []
