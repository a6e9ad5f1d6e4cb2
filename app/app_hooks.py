"""Bokeh's hooks into the life of the server."""

from subdiffusion_app.server import prepare_server


def on_server_loaded(server_context: object) -> None:
    prepare_server()
