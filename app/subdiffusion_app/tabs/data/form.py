"""Which fields each experiment has, and what they are called in it."""

from subdiffusion_app.tabs.data.settings import DataSettings

MENUS = ("data_shape", "data_surface")  # their options depend on the experiment
HALF_WIDTH = 16  # the characters of a label that fit beside another field
PLACEHOLDERS = {
    "data_size": "as in 2 mm",
    "data_quantity": "as in mean(x < 1) or -flux_right",
    "data_free": "as in D, k",
    **dict.fromkeys(("data_level", "data_initial"), "number or formula"),
    **dict.fromkeys(("data_transfer", "data_pulse", "data_velocity", "data_retardation"), "number"),
}
SURFACE_LABELS = {"held": "Surface value", "exchange": "Bath value", "inflow": "Inflow"}

# For each setting, its label and what it means to leave the field empty.
Fields = dict[str, tuple[str, str]]


def options(state: DataSettings, name: str) -> dict[str, str]:
    """The options of a menu, by their labels."""
    left_out = {"data_shape": "couple", "data_surface": "inflow" * (state.experiment != "uptake")}
    names = state.param[name].names
    return {label: key for label, key in names.items() if key != left_out.get(name)}


def labels(state: DataSettings, has_positions: bool) -> dict[str, tuple[str, bool]]:
    """For each field on show, its label and whether it needs a whole row.

    The label of an empty field says what that means.
    """
    found = {}
    for name, (label, if_empty) in _fields(state, has_positions).items():
        empty = f"{label}: {if_empty}"
        is_wide = name in MENUS or len(empty) > HALF_WIDTH or state.experiment == "problem"
        found[name] = label if getattr(state, name) else empty, is_wide
    return found


def _fields(state: DataSettings, has_positions: bool) -> Fields:
    def size(label: str, with_positions: str = "needed") -> Fields:
        return {"data_size": (label, with_positions if has_positions else "L")}

    measured: Fields = {} if has_positions else {"data_measured": ("Measured", "")}
    if (experiment := state.experiment) == "problem":
        quantity = "Measured", "value" if has_positions else "mean"
        return {"data_quantity": quantity, "data_free": ("Names to fit besides α", "all")}
    if experiment == "couple":
        return size("Length", "long") | {"data_initial": ("Initial value", "fitted")} | measured
    if experiment == "permeation":
        values = {"data_level": ("Upstream", "fitted"), "data_initial": ("Initial value", "0")}
        return size("Thickness") | values
    if experiment == "bleaching":
        values = {"data_initial": ("Bleached to", "fitted"), "data_level": ("Plateau", "fitted")}
        return size("Spot radius") | values
    if experiment == "column":
        return size("Length", "long") | {
            "data_velocity": ("Velocity", "1"),
            "data_level": ("Inlet", "fitted"),
            "data_pulse": ("Pulse", "endless"),
            "data_retardation": ("R", "fitted"),
            "data_initial": ("Initial value", "0"),
        }
    fields: Fields = {"data_shape": ("Geometry", "")}
    is_round = state.data_shape in ("cylinder", "sphere")
    fields |= size(
        "Radius" if is_round else "Thickness", "deep" if state.data_shape == "slab" else "needed"
    )
    fields["data_surface"] = "Surface", ""
    if state.data_surface == "exchange":
        fields["data_transfer"] = "Transfer h", "fitted"
    if experiment == "uptake":
        fields["data_level"] = SURFACE_LABELS[state.data_surface], "fitted"
    else:
        if not has_positions:
            fields["data_release"] = "The values are", ""
            if state.data_release == "released":
                return fields | {"data_initial": ("Final amount", "fitted")}
        fields["data_level"] = "Bath value", "0"
    return fields | {"data_initial": ("Initial value", "fitted")} | measured
