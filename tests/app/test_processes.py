"""`subdiffusion serve --processes`."""

import asyncio
import signal
import socket
from contextlib import suppress

import psutil
import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id

from subdiffusion_app.cli import main
from subdiffusion_app.serving.relay import Relay, Target
from tests.serving import class_server
from tests.visitor import Visitor


def connected(process):
    return sum(one.status == psutil.CONN_ESTABLISHED for one in process.net_connections())


@pytest.mark.slow
def test_two_processes_share_the_pages_outlive_each_other_and_end_together(tmp_path):
    async def lecture(url, relay):
        servers = [child for child in relay.children() if child.net_connections()]
        # A process refuses the websocket of another's page, so these arrive only if routed well.
        visitors = [await Visitor().arrive(url) for _ in range(2)]
        await asyncio.gather(visitors[0].move(0.31), visitors[1].move(0.62))
        assert visitors[0].cards["rates"] != visitors[1].cards["rates"]
        assert [connected(server) for server in servers] == [1, 1]

        servers[0].kill()
        async with asyncio.timeout(60):
            while "Starting another" not in log.read_text():
                await asyncio.sleep(0.05)
        late = await Visitor().arrive(url)
        await late.move(0.62)
        assert late.cards["rates"] == visitors[1].cards["rates"]

        family = [relay, *relay.children()]
        for member in family:  # as a terminal does
            with suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGINT)
        for visitor in (*visitors, late):
            visitor.leave()
        return family

    log = tmp_path / "log"
    with class_server(log, 2) as (url, process):
        family = asyncio.run(lecture(url, psutil.Process(process.pid)))
        assert process.wait(60) == 130
    for member in family:  # multiprocessing's own helper follows, and holds no socket
        with suppress(psutil.NoSuchProcess):
            assert not member.net_connections()
    assert "Traceback" not in log.read_text()


def websocket_of(target):
    signing = {"secret_key": target.key, "signed": True}
    token = generate_jwt_token(generate_session_id(**signing), **signing)
    return f"Connection: Upgrade\r\nSec-WebSocket-Protocol: bokeh, {token}\r\n"


def test_requests_take_turns_and_a_websocket_finds_its_page():
    targets = [Target(), Target()]

    async def echoing(name):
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
            while any(target.connections for target in targets):
                await asyncio.sleep(0.001)
            return answer.decode()

        servers = [await echoing(name) for name in (b"A", b"B")]
        for target, server in zip(targets, servers, strict=True):
            target.port = server.sockets[0].getsockname()[1]
        relaying = asyncio.create_task(Relay(targets).run([listener]))
        async with asyncio.timeout(60):
            closing = "GET / HTTP/1.1\r\nConnection: close\r\n\r\n"
            assert [await ask() for _ in range(4)] == [name + closing for name in "ABAB"]
            headers = websocket_of(targets[1])
            assert {await ask(headers) for _ in range(2)} == {f"BGET / HTTP/1.1\r\n{headers}\r\n"}
            for damaged in ("x", "x.y", "e30.y", "W10.y", "é.é"):
                assert (await ask(f"Sec-WebSocket-Protocol: bokeh, {damaged}\r\n"))[0] in "AB"
            targets[1].port = None
            assert {(await ask())[0] for _ in range(2)} == {"A"}
            assert "503" in await ask(headers)
        relaying.cancel()
        for server in servers:
            server.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        asyncio.run(check(listener))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "Cannot serve on 127.0.0.1:.*another --port"),
        (["-1"], "--processes must be at least 1"),
        (["--allow-websocket-origin", "http://lecture:5006"], "with no http://"),
    ],
)
def test_what_cannot_be_served_is_refused_before_any_process_starts(flags, said):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match=said):
        port = str(taken.getsockname()[1])
        main(["serve", "--address", "127.0.0.1", "--port", port, "--processes", *flags])
