"""The `subdiffusion` command."""

import argparse
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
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
    paper = commands.add_parser(
        "paper", help="print the paper's two tables beside the printed ones"
    )
    paper.add_argument("--variant", choices=["tabulated", "stated"], default="tabulated")
    options = parser.parse_args(arguments)
    try:
        _paper(options.variant) if options.command == "paper" else _serve(options)
    except KeyboardInterrupt:
        sys.exit(130)


def _serve(options: argparse.Namespace) -> None:
    if not 0 < options.port < 2**16:
        sys.exit(f"--port must be from 1 to 65535, not {options.port}.")
    import panel as pn

    from subdiffusion_app.server import prepare_server, visit

    prepare_server()
    local = [f"{host}:{options.port}" for host in ("localhost", "127.0.0.1")]
    try:
        pn.serve(
            {"/": visit}, port=options.port, address=options.address, show=options.show,
            websocket_origin=[*local, *options.allow_websocket_origin], title="subdiffusion",
        )  # fmt: skip
    except OSError as error:
        sys.exit(
            f"Cannot serve on {options.address}:{options.port}: {error.strerror}. Try another "
            "--port or --address."
        )


def _paper(variant: str) -> None:
    import subdiffusion as sd
    from subdiffusion_app.charts.table import Table
    from subdiffusion_app.tabs.paper.figures import table_cards

    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    print(f"The problem as {variant}: kappa = {sd.paper.problem(1, variant).kappa}")
    for card in table_cards(sd.paper.tables(variant)):
        assert isinstance(card.content, Table)
        print(f"\n{card.title}\n{card.content.text()}")
    print(f"\n{sd.paper.WHY_TWO}")
