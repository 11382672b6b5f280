import base64
import http.client
import io
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from hapwatch.errors import ConfigError, HapwatchError
from hapwatch.web.password import hash_password

PASSWORD = "pão: de ló 1"
ENABLED = "[site]\nenabled = true\nport = 0\n"


@pytest.fixture(scope="module")
def protected():
    return f'password_hash = "{hash_password(PASSWORD)}"\n'


def signed(password):
    return {"Authorization": "Basic " + base64.b64encode(f"ana:{password}".encode()).decode()}


def fetch(url, path="/", headers=()):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    try:
        connection.request("GET", path, headers=dict(headers))
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def status_for(bureau, host, headers=()):
    return bureau.client().get("/", headers={"Host": host, **dict(headers)}).status_code


def test_on_loopback_it_answers_only_to_its_own_names(bureau):
    bureau.configure('[site]\nnames = "HAP.Office.example"')
    for host in ("localhost", "127.0.0.1:8765", "[::1]:80", "hap.office.example.:443"):
        assert status_for(bureau, host) == 200, host
    for host in ("other.example", "localhost.other.example", "192.0.2.1", "", "a b", "a@localhost"):
        assert status_for(bureau, host) == 400, host


def test_on_a_network_it_answers_to_addresses_and_the_computers_name(bureau, protected):
    bureau.configure(f'[site]\nhost = "0.0.0.0"\n{protected}')
    assert status_for(bureau, "192.0.2.1:8765", signed(PASSWORD)) == 200
    assert status_for(bureau, socket.gethostname(), signed(PASSWORD)) == 200
    assert status_for(bureau, "other.example", signed(PASSWORD)) == 400


def test_the_password_guards_every_address(bureau, protected):
    bureau.configure(f"[site]\n{protected}")
    bureau.save()
    client = bureau.client()
    for address in ("/", "/health", "/projects/1/versions/1/download", "/site.css", "/nothing"):
        response = client.get(address)
        assert (response.status_code, response.www_authenticate.type) == (401, "basic")
    assert client.get("/", headers=signed(PASSWORD)).status_code == 200
    assert client.get("/", headers=signed(PASSWORD.replace("ã", "a\u0303"))).status_code == 200
    for wrong in (signed(""), signed(PASSWORD[:-1]), {"Authorization": "Bearer x"}):
        assert client.get("/", headers=wrong).status_code == 401


def test_it_is_read_only_and_forbids_what_comes_from_elsewhere(bureau):
    response = bureau.client().post("/")
    assert response.status_code == 405
    assert "Nothing can be changed here" in response.text
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ('password_hash = "my-secret"', "hapwatch serve --hash-password makes one"),
        ('host = "http://server:80"', "without http:// and without a port"),
        ('names = ["server:8765"]', "without http:// and without a port"),
    ],
)
def test_a_mistake_in_the_settings_is_explained(bureau, line, says):
    with pytest.raises(ConfigError, match=says) as caught:
        bureau.configure(f"[site]\n{line}")
    assert "my-secret" not in str(caught.value)


def test_the_site_follows_the_configuration(bureau, site, protected):
    bureau.save()
    threads = set(threading.enumerate())
    site.apply(bureau.config)
    assert site.url is None
    bureau.configure(ENABLED)
    site.apply(bureau.config)
    url = site.url
    assert url.startswith("http://127.0.0.1:")
    with ThreadPoolExecutor(8) as pool:
        answers = set(pool.map(fetch, [url] * 16, ["/projects/1"] * 16))
    assert [(status, "Open office" in text) for status, text in answers] == [(200, True)]
    bureau.configure(ENABLED + protected)
    site.apply(bureau.config)
    assert (fetch(url)[0], fetch(url, "/", signed(PASSWORD))[0]) == (401, 200)
    bureau.configure(f"[site]\nenabled = true\nport = {urlsplit(url).port}")
    site.apply(bureau.config)
    assert fetch(url)[0] == 200
    bureau.configure("")
    site.apply(bureau.config)
    assert site.url is None
    with pytest.raises(ConnectionRefusedError):
        fetch(url)
    assert "site" not in {each.name for each in set(threading.enumerate()) - threads}


def test_it_refuses_a_network_address_without_a_password(bureau, site, cli):
    bureau.configure(ENABLED)
    site.apply(bureau.config)
    bureau.configure(ENABLED + 'host = "0.0.0.0"')
    with pytest.raises(ConfigError, match="it has no password"):
        site.apply(bureau.config)
    assert site.url is None
    result = cli("serve", "--host", "::")
    assert (result.code, "--hash-password" in result.err) == (2, True)


def test_a_port_in_use_is_explained(bureau, site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        bureau.configure(f"[site]\nenabled = true\nport = {port}")
        with pytest.raises(HapwatchError, match=f"port {port} is in use"):
            site.apply(bureau.config)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_the_printed_line_is_the_setting_for_that_password(bureau, cli, monkeypatch, encoding):
    typed = io.BytesIO(f"{PASSWORD}\r\n".encode(encoding))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(typed))
    bureau.configure("[site]\n" + cli("serve", "--hash-password").out)
    assert status_for(bureau, "localhost", signed(PASSWORD)) == 200
    assert status_for(bureau, "localhost") == 401


def test_a_short_password_is_refused(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"hap\n")))
    assert cli("serve", "--hash-password") == (
        *(2, ""),
        "The password is too short. Use 8 characters or more.\n",
    )


@pytest.mark.posix
def test_serve_prints_its_address_and_ends_quietly_on_ctrl_c(bureau):
    bureau.save()
    with subprocess.Popen(
        [sys.executable, "-m", "hapwatch", "serve", "--port", "0", "--config", bureau.config.path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts its background jobs with Ctrl+C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            url = process.stdout.readline().split()[4]
            assert "Office.E3A" in fetch(url)[1]
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (0, "")
        finally:
            process.kill()
