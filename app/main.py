"""The script that `panel serve app` runs for each visitor."""

from subdiffusion_app.server import create_page

create_page().servable(title="subdiffusion")
