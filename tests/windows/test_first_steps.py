"""What `init` tells an engineer to type next works in Windows' own shell."""

import re


def test_the_command_that_init_suggests_survives_its_quotes(wine, tmp_path):
    (tmp_path / "projects").mkdir()
    share = wine.share("server", "first-steps", tmp_path / "projects")
    told = wine.hapwatch("init", share, cwd=tmp_path).out
    assert re.search(r'hapwatch check "(.*)" --explain', told)[1] == share
