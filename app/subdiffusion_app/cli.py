"""The `subdiffusion` command."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any, NoReturn

from subdiffusion_app.serving.origins import allowed_origins


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with these `arguments`, or with those of the command line."""
    parser = argparse.ArgumentParser(
        prog="subdiffusion", description="See, teach and check time-fractional diffusion."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="start the dashboard")
    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument(
        "--address", default="localhost", help="where to listen; 0.0.0.0 admits other machines"
    )
    serve.add_argument(
        "--allow-websocket-origin", action="append", default=[], metavar="HOST[:PORT]",
        help="the address that other machines type into their browser; may be repeated",
    )  # fmt: skip
    serve.add_argument("--show", action="store_true", help="open a browser")
    serve.add_argument(
        "--processes", type=int, nargs="?", const=0, metavar="COUNT",
        help="for a class: share the visitors among processes, by default one for each core",
    )  # fmt: skip
    paper = commands.add_parser(
        "paper", help="print the paper's two tables beside the printed ones"
    )
    paper.add_argument("--variant", choices=["tabulated", "stated"], default="tabulated")
    options = parser.parse_args(arguments)
    try:
        if options.command == "paper":
            _print_paper_tables(options.variant)
        else:
            _serve(options)
    except KeyboardInterrupt:
        sys.exit(130)  # the conventional exit status after Ctrl-C


def _serve(options: argparse.Namespace) -> None:
    if not 0 < options.port < 2**16:
        sys.exit(f"--port must be from 1 to 65535, not {options.port}.")
    if (options.processes or 0) < 0:
        sys.exit(f"--processes must be at least 1, or 0 for all cores, not {options.processes}.")
    local = [f"{host}:{options.port}" for host in ("localhost", "127.0.0.1")]
    try:
        origins = [*local, *chain(*map(allowed_origins, options.allow_websocket_origin))]
    except ValueError as error:
        sys.exit(f"--allow-websocket-origin: {error}")
    if options.processes is None:
        _serve_in_one_process(options, origins)
    else:
        _serve_in_several_processes(options, origins)


def _serve_in_one_process(options: argparse.Namespace, origins: list[str]) -> None:
    from subdiffusion_app.server import prepare_server, serve

    prepare_server()
    try:
        serve(origins, port=options.port, address=options.address, show=options.show)
    except OSError as error:
        _exit_cannot_listen(options, error)


def _serve_in_several_processes(options: argparse.Namespace, origins: list[str]) -> None:
    """Start the server processes, and run the relay in front of them in this process."""
    import webbrowser

    from tornado.netutil import bind_sockets

    from subdiffusion.runtime.cores import cores
    from subdiffusion_app.serving import processes

    def on_ready() -> None:
        print(f"Launching server at http://{options.address}:{options.port}", flush=True)
        if options.show:
            webbrowser.open(f"http://localhost:{options.port}")

    try:
        listeners = bind_sockets(options.port, options.address)
    except OSError as error:
        _exit_cannot_listen(options, error)
    count = options.processes or cores()
    noun = "processes" if count > 1 else "process"
    print(
        f"Starting {count} server {noun}. The very first start also compiles the solver, which "
        "takes a minute.",
        flush=True,
    )
    cores_each = max(1, cores() // count)
    processes.run(partial(_run_server_process, origins, cores_each), count, listeners, on_ready)


def _run_server_process(*arguments: Any) -> None:
    # Imported here, so that the relay's own process never loads Panel.
    from subdiffusion_app.server import serve_behind_relay

    serve_behind_relay(*arguments)


def _exit_cannot_listen(options: argparse.Namespace, error: OSError) -> NoReturn:
    sys.exit(
        f"Cannot serve on {options.address}:{options.port}: {error.strerror}. Try another "
        "--port or --address."
    )


def _print_paper_tables(variant: str) -> None:
    import subdiffusion as sd
    from subdiffusion_app.charts.table import Table
    from subdiffusion_app.tabs.paper.figures import table_cards

    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    print(f"The problem as {variant}: kappa = {sd.paper.problem(1, variant).kappa}")
    for card in table_cards(sd.paper.tables(variant)):
        assert isinstance(card.content, Table)
        print(f"\n{card.title}\n{card.content.text()}")
    print(f"\n{sd.paper.WHY_TWO}")
