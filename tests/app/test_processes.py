"""`subdiffusion serve --processes`."""

import asyncio
import signal
import socket
from contextlib import suppress

import psutil
import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist
from bokeh.util.token import generate_jwt_token, generate_session_id

from subdiffusion_app.cli import main
from subdiffusion_app.serving.origins import allowed_origins
from subdiffusion_app.serving.relay import Relay, Upstream
from tests.serving import class_server
from tests.visitor import Visitor


def connection_count(process):
    return sum(one.status == psutil.CONN_ESTABLISHED for one in process.net_connections())


@pytest.mark.slow
def test_two_processes_share_the_pages_outlive_each_other_and_end_together(tmp_path):
    async def lecture(url, relay):
        servers = [child for child in relay.children() if child.net_connections()]
        # A process refuses the websocket of another's page, so these arrive only if routed well.
        visitors = [await Visitor().connect(url) for _ in range(2)]
        await asyncio.gather(visitors[0].move(0.31), visitors[1].move(0.62))
        assert visitors[0].cards["rates"] != visitors[1].cards["rates"]
        assert [connection_count(server) for server in servers] == [1, 1]

        children = relay.children()
        servers[0].kill()
        async with asyncio.timeout(60):
            while "Starting another" not in log.read_text():
                await asyncio.sleep(0.05)
            # The replacement dies while it starts, and the relay tries again.
            known = {child.pid for child in children}
            while not (new := [child for child in relay.children() if child.pid not in known]):
                await asyncio.sleep(0.05)
            new[0].kill()
            while log.read_text().count("Starting another") < 2:
                await asyncio.sleep(0.05)
        late = await Visitor().connect(url)
        await late.move(0.62)
        assert late.cards["rates"] == visitors[1].cards["rates"]

        all_processes = [relay, *relay.children()]
        for member in all_processes:  # as a terminal does
            with suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGINT)
        for visitor in (*visitors, late):
            visitor.disconnect()
        return all_processes

    log = tmp_path / "log"
    with class_server(log, 2) as (url, process):
        all_processes = asyncio.run(lecture(url, psutil.Process(process.pid)))
        assert process.wait(60) == 130
    for member in all_processes:  # the resource tracker may end later, but has no socket
        with suppress(psutil.NoSuchProcess):
            assert not member.net_connections()
    assert "Traceback" not in log.read_text()


def websocket_headers(upstream):
    signing = {"secret_key": upstream.key, "signed": True}
    token = generate_jwt_token(generate_session_id(**signing), **signing)
    return f"Connection: Upgrade\r\nSec-WebSocket-Protocol: bokeh, {token}\r\n"


def test_requests_take_turns_and_a_websocket_finds_its_page():
    upstreams = [Upstream(), Upstream()]

    async def start_echo_server(name):
        async def echo(reader, writer):
            writer.write(name + await reader.readuntil(b"\r\n\r\n"))
            writer.close()

        return await asyncio.start_server(echo, "127.0.0.1", 0)

    async def check(listener):
        async def ask(headers="Connection: keep-alive\r\n"):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            writer.write(f"GET / HTTP/1.1\r\n{headers}\r\n".encode())
            answer = await reader.read()
            writer.close()
            while any(upstream.connections for upstream in upstreams):
                await asyncio.sleep(0.001)
            return answer.decode()

        servers = [await start_echo_server(name) for name in (b"A", b"B")]
        for upstream, server in zip(upstreams, servers, strict=True):
            upstream.port = server.sockets[0].getsockname()[1]
        relaying = asyncio.create_task(Relay(upstreams).run([listener]))
        async with asyncio.timeout(60):
            closing = "GET / HTTP/1.1\r\nConnection: close\r\n\r\n"
            assert [await ask() for _ in range(4)] == [name + closing for name in "ABAB"]
            headers = websocket_headers(upstreams[1])
            assert {await ask(headers) for _ in range(2)} == {f"BGET / HTTP/1.1\r\n{headers}\r\n"}
            for damaged in ("x", "x.y", "e30.y", "W10.y", "é.é"):
                assert (await ask(f"Sec-WebSocket-Protocol: bokeh, {damaged}\r\n"))[0] in "AB"
            upstreams[1].port = None
            assert {(await ask())[0] for _ in range(2)} == {"A"}
            assert "503" in await ask(headers)
        relaying.cancel()
        for server in servers:
            server.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        asyncio.run(check(listener))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Cannot serve on 127.0.0.1:.*another --port"),
        (["-1"], "--processes must be at least 1"),
    ],
)
def test_bad_options_are_rejected_before_any_process_starts(flags, message):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match=message):
        port = str(taken.getsockname()[1])
        main(["serve", "--address", "127.0.0.1", "--port", port, "--processes", *flags])


@pytest.mark.parametrize(
    ("given", "sent_by_browser"),
    [
        ("host:443", "host"),
        ("host/course", "host"),
        ("http://host", "host"),
        ("https://Host.example.edu/course/", "host.example.edu"),
        ("http://10.0.0.7:5006/?alpha=0.3", "10.0.0.7:5006"),
        ("*.example.edu:5006", "a.example.edu:5006"),
    ],
)
def test_an_origin_works_as_people_write_it(given, sent_by_browser):
    allowed = create_hosts_allowlist(allowed_origins(given), None)
    assert check_allowlist(sent_by_browser, allowed)
    assert not check_allowlist("other", allowed) and not check_allowlist("host:81", allowed)


@pytest.mark.parametrize("processes", [[], ["--processes"]])
@pytest.mark.parametrize("given", ["[2001:db8::1]:5006", "2001:db8::1", "host:port", "", "a b"])
def test_an_unusable_origin_is_refused_at_the_start_with_the_form_to_use(given, processes):
    with pytest.raises(SystemExit, match=r"lecture\.example\.edu:5006"):
        main(["serve", "--allow-websocket-origin", given, *processes])
