"""Error estimates, and the adaptive choice of a mesh and time steps that meet a tolerance."""
