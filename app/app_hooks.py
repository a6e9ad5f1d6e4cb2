"""The hook that Bokeh calls once, when `panel serve app` starts."""

from subdiffusion_app.server import prepare_server


def on_server_loaded(server_context: object) -> None:
    prepare_server()
