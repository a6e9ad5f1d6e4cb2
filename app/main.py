"""What `panel serve app` runs for each visitor."""

from subdiffusion_app.page import visit

visit().servable(title="subdiffusion")
