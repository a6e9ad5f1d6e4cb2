"""How large the error of a solve is, and the search for a mesh and steps that meet a tolerance."""
