"""`hapwatch service` against Wine's Service Control Manager."""

import pytest

from tests.support import wait_for
from tests.windows.office import ARCHIVE, configure, is_corrected

SETTINGS = r"HKLM\System\CurrentControlSet\Services\hapwatch"


def succeeds(result):
    assert result.code == 0, result
    return result


def refuses(result, words):
    assert result.code == 2 and words in result.err and "Traceback" not in result.err, result


def test_the_installed_service_corrects_a_dropped_archive(wine, service, cli, tmp_path):
    office = tmp_path / "Escritório central"
    config = configure(office)
    succeeds(service("install", cwd=office))
    assert service("status", "--json").json == {
        "state": "stopped",
        "account": "LocalSystem",
        "config": wine.path(config),
    }
    succeeds(service("start"))
    assert succeeds(service("status", "--json", "--config", config)).json["state"] == "running"
    assert "already running" in succeeds(service("start")).out
    # Files that are there at the first scan are only recorded.
    wait_for(lambda: wine.hapwatch("status", "--json", "--config", config).code == 0, 120)

    archive = office / "projects" / "Tower.E3A"
    archive.write_bytes(ARCHIVE)
    wait_for(lambda: _content(archive) not in (None, ARCHIVE), 120)

    assert "has stopped" in succeeds(service("stop")).out
    assert service("status", "--json").json["state"] == "stopped"
    assert is_corrected(cli, config, archive)
    assert [path.name for path in archive.parent.iterdir()] == [archive.name]
    versions = succeeds(wine.hapwatch("log", archive, "--json", "--config", config)).json
    assert [version["origin"] for version in versions] == ["hapwatch", "user"]
    succeeds(service("uninstall"))
    gone = service("status", "--json")
    assert (gone.code, gone.json["state"]) == (1, "not installed")


def _content(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:  # ReplaceFileW takes two steps
        return None


def test_it_starts_with_windows_and_is_installed_once(wine, service, tmp_path):
    config = configure(tmp_path)
    succeeds(service("install", "--config", config))
    settings = " ".join(wine.run("reg", "query", SETTINGS).out.split())
    assert "Start REG_DWORD 0x2" in settings
    assert f'"{wine.executable}" -I -m hapwatch.cli.service_main --config Z:' in settings
    refuses(service("install", "--config", config), "already installed")
    refuses(service("stop", "--config", configure(tmp_path / "other")), wine.path(config))
    assert "was not running" in succeeds(service("stop")).out


@pytest.mark.parametrize("verb", ["start", "stop", "uninstall"])
def test_a_service_that_is_not_installed_says_so(service, verb):
    refuses(service(verb), "not installed")


def test_a_configuration_broken_since_the_install_is_named_and_logged(wine, service, tmp_path):
    config = configure(tmp_path)
    succeeds(service("install", "--config", config))
    config.write_text("[[watch", encoding="utf-8")
    before = len(wine.events())
    refuses(service("start"), "hapwatch.toml")
    assert service("status", "--json").json["state"] == "failed"
    assert any("hapwatch cannot run" in event for event in wine.events()[before:])


@pytest.mark.usefixtures("mapped_drive")
@pytest.mark.parametrize(
    ("places", "words"),
    [
        ({"watched": r"P:\Jobs"}, r"'\\server\projects\Jobs'"),
        ({"watched": r"Q:\Jobs"}, "net use Q:"),
        ({"data": r"\\server\projects\data"}, "local disk"),
    ],
)
def test_places_that_a_service_cannot_use_are_refused(service, tmp_path, places, words):
    refuses(service("install", "--config", configure(tmp_path, **places)), words)
    assert service("status", "--json").json["state"] == "not installed"


def test_a_data_folder_that_only_this_user_would_find_is_refused(service, tmp_path):
    config = configure(tmp_path)
    config.write_text(config.read_text().replace("data_dir", "# data_dir"))
    result = service("install", "--config", config, env={"HAPWATCH_DATA_DIR": r"C:\mine"})
    refuses(result, r"data_dir = 'C:\mine'")


def test_installing_needs_a_configuration(service, tmp_path):
    refuses(service("install", cwd=tmp_path), "hapwatch init")


def test_a_built_in_account_needs_no_password(service, tmp_path):
    succeeds(service("install", "--account", "network service", "--config", configure(tmp_path)))
    assert service("status", "--json").json["account"] == r"NT AUTHORITY\NetworkService"


def test_a_users_password_is_asked_for_and_not_shown(wine, service, tmp_path):
    user = wine.python("-c", "import win32api; print(win32api.GetUserName())").out.strip()
    install = ("install", "--config", configure(tmp_path), "--account")
    refuses(service(*install, "nobody-here"), 'no account "nobody-here"')
    refuses(service(*install, rf".\{user}"), "No password")
    result = succeeds(service(*install, rf".\{user}", stdin="correct horse\n"))
    assert "log on as a service" in result.out
    assert "horse" not in result.out + result.err + wine.run("reg", "query", SETTINGS).out
    assert service("status", "--json").json["account"].endswith(rf"\{user}")


def test_the_service_program_explains_itself_when_run_by_hand(wine):
    result = wine.python("-m", "hapwatch.cli.service_main", "--config", "hapwatch.toml")
    refuses(result, "hapwatch service start")


@pytest.mark.posix
@pytest.mark.parametrize("verb", ["install", "start", "stop", "status", "uninstall"])
def test_elsewhere_the_commands_point_to_systemd(cli, verb):
    refuses(cli("service", verb), "service/hapwatch.service")
