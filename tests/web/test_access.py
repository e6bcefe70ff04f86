import asyncio
import base64

import pytest

from monitor import Settings
from monitor.web import server
from monitor.web.access import Access
from tests.support.processes import hprs, http_get
from tests.support.web import serving

TOKEN = "open:sesame-42"
GUARDED = ("/", "/page/main.js", "/page/events", "/metrics", "/driver/car", "/driver/car/events")


def basic(login):
    return "Basic " + base64.b64encode(login.encode()).decode()


async def statuses(site, paths=GUARDED, **headers):
    found = set()
    for path in paths:
        async with site.client.get(path, headers=headers) as reply:
            found.add(reply.status)
    return found


async def test_a_token_guards_all_but_the_health_checks():
    async with serving({"token": TOKEN}) as site:
        assert await statuses(site) == {401}
        assert await statuses(site, ["/healthz", "/readyz"]) == {200, 503}
        for right in (
            f"Bearer {TOKEN}",
            f"bearer  {TOKEN}",
            basic(f":{TOKEN}"),
            basic(f"é:{TOKEN}"),
        ):
            assert await statuses(site, Authorization=right) == {200}
        for wrong in (TOKEN, "Bearer", f"Bearer {TOKEN}x", "Bearer é", "Basic a", basic(TOKEN)):
            assert await statuses(site, Authorization=wrong) == {401}


async def test_a_malformed_request_does_not_put_the_token_in_the_log(caplog):
    async with serving({"token": TOKEN}) as site:
        reader, writer = await asyncio.open_connection("127.0.0.1", site.port)
        writer.write(f"GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization {TOKEN}\r\n\r\n".encode())
        assert b" 400 " in await reader.readline()
        writer.close()
    assert TOKEN not in caplog.text


def test_the_token_comes_from_the_environment_and_is_never_shown(lab):
    env = {"HPRS_HTTP__TOKEN": "20261218"}
    service = lab.service("--broker", lab.mosquitto().url, env=env)
    assert service.status("/metrics") == 401
    assert http_get(service.url + "/metrics", {"Authorization": "Bearer 20261218"})[0] == 200
    assert service.stop() == 0
    assert "20261218" not in service.output + hprs("settings", env=env).stdout

    refused = hprs("settings", env={"HPRS_HTTP__TOKEN": "two words here"})
    assert refused.returncode == 2
    assert "http.token: use 8 to" in refused.stderr
    assert "two words" not in refused.stderr


async def test_on_loopback_only_its_own_names_and_the_allowed_ones_are_answered():
    async with serving() as site:
        for host in ("localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:9108"):
            assert await statuses(site, ["/"], Host=host) == {200}
        for host in ("lab.example", "localhost.lab.example", "127.0.0.1.lab.example", "[::1"):
            assert await statuses(site, Host=host) == {403}
    async with serving({"allowed_hosts": ["Lab.example"]}) as site:
        assert await statuses(site, Host="lab.example:443") == {200}
        assert await statuses(site, Host="other.example") == {403}


@pytest.mark.parametrize(("allowed", "admitted"), [([], True), (["monitor"], False)])
def test_beyond_loopback_the_host_is_checked_only_against_a_list(allowed, admitted):
    access = Access(Settings(http={"allowed_hosts": allowed}))
    access.on_loopback = False
    assert access.admits_host("lab.example") == admitted


@pytest.mark.parametrize(("http", "warned"), [({}, True), ({"token": TOKEN}, False)])
async def test_beyond_loopback_a_missing_token_is_warned_of(monkeypatch, caplog, http, warned):
    monkeypatch.setattr(server, "is_loopback", lambda host: False)  # tests stay on loopback
    async with serving(http):
        assert ("can see every vehicle" in caplog.text) == warned


async def test_every_answer_forbids_what_is_inline_or_from_elsewhere():
    async with serving() as site:
        for path in (*GUARDED, "/missing"):
            async with site.client.get(path) as reply:
                policy = reply.headers["Content-Security-Policy"]
                assert policy.startswith("default-src 'none';")
                assert "unsafe" not in policy
            async with site.client.post(path) as reply:
                assert reply.status in (404, 405)
