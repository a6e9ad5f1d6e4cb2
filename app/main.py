"""What `panel serve app` runs for each visitor."""

from subdiffusion_app.server import visit

visit().servable(title="subdiffusion")
