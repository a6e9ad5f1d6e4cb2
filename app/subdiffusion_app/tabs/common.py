"""Parts of the sidebar that several tabs have."""

DOMAIN_CONTROLS = ("domain", "vertices", "upload")
MESH_CONTROLS = ("grading", "towards", "nodes")
CITATION = (
    "“The paper” is K. Mustapha, <i>FEM for time-fractional diffusion equations, novel optimal "
    "error analyses</i>. Its theorem: for u₀ of regularity δ,<br>‖u − u<sub>h</sub>‖ + h‖∇(u − "
    "u<sub>h</sub>)‖ ≤ C h² t<sup>−α(2−δ)/2</sup>."
)
