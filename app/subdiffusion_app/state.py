"""All that a user can set. A parameter's name is its name in a link, and its doc its help text.

Links leave out what is at its default, so the defaults are part of the link format.
"""

from collections.abc import Callable, Iterable
from typing import Any

import param

import subdiffusion as sd

DOMAIN_LABELS = {
    "interval": "Interval",
    "square": "Square",
    "triangle": "Triangle",
    "hexagon": "Hexagon",
    "l-shape": "L-shape",
    "polygon": "Typed vertices",
}
PLANE_DEFAULTS = {"M": 16, "N": 60, "gamma": 4.0, "n": 14, "u0": "disc"}


def _choice(label: str, options: dict[str, str], doc: str) -> Any:
    """The first option is the default."""
    return param.Selector(
        objects={text: key for key, text in options.items()}, label=label, doc=doc
    )


def _text(label: str, default: str, doc: str) -> Any:
    return param.String(default=default, label=label, doc=doc)


class State(param.Parameterized):
    alpha = param.Number(
        0.7, bounds=(0.01, 1), step=0.01, label="α", doc="Order in time; 1 is the heat equation."
    )
    M = param.Integer(64, bounds=(1, None), label="h", doc="Mesh size: M cells along an edge.")
    N = param.Integer(200, bounds=(1, None), label="N", doc="Number of time steps.")
    gamma = param.Number(
        2.0,
        bounds=(1, 10),
        step=0.1,
        label="γ",
        doc="Grading: above 1, steps shrink towards t = 0.",
    )
    u0 = _text("Initial data u₀", "step", "Rougher data give a steeper error curve.")
    domain = _choice("Domain", DOMAIN_LABELS, "The theorem covers every convex polygon.")

    kappa = _text("Diffusivity κ", sd.paper.KAPPA["stated"], "A positive formula in x, (y) and t.")
    source = _text("Source f", "0", "A formula; t^(-α/2) is fine.")
    T = _text("Final time T", "1", "Any positive number.")
    interval = _text("Interval", "0, 1", "Its two ends, as in -1, 2π.")
    vertices = _text(
        "Vertices", "(0, 0), (1, 0), (1.3, 0.8), (0.2, 1)", "In order along the boundary."
    )
    boundary = _choice(
        "Boundary",
        {"dirichlet": "Dirichlet: u = 0", "neumann": "Neumann: no flux"},
        "Neumann boundaries conserve the mass.",
    )
    delta = _text("Regularity δ", "", "From 0 to 2. Leave empty for listed data.")

    reference = _text("Reference", "fine", "What the errors are measured against.")
    scheme = _choice("Scheme", {"dg": "DG(1)", "l1": "L1"}, "The paper's scheme, or the usual one.")
    projection = _choice(
        "Start", {"l2": "L² projection Pₕu₀", "ritz": "Ritz projection Rₕu₀"}, "Rₕ needs u₀ in H¹."
    )
    h1_norm = _choice(
        "H¹ norm", {"gradient": "‖∇e‖", "kappa": "‖√κ ∇e‖"}, "The paper defines the one with κ."
    )
    log_factor = param.Boolean(
        True, label="Log factor", doc="Divides the weight by √log(e² + 1/t)."
    )
    grading = param.Number(
        1.0,
        bounds=(1, 4),
        step=0.25,
        label="Mesh grading",
        doc="Above 1, the cells shrink towards a point.",
    )
    towards = _text("Graded towards", "", "A point. Leave empty for an end or corner.")
    nodes = _text("Own nodes", "", "As in 0, 0.1, 0.5, 1; replaces the interval.")

    n = param.Integer(10, bounds=(0, None), label="Time step", doc="Moves along the graded mesh.")
    classical = param.Boolean(False, label="Heat equation", doc="Adds the solution for α = 1.")
    rescale = param.Boolean(False, label="Fit axis", doc="Fits the axis to the present time.")
    cut = _text("Cut", "", "From one point to another, as in (0, 0), (1, 1).")

    tab = _choice(
        "Tab",
        {
            "explore": "Explore",
            "time": "Time steps",
            "orders": "Order map",
            "theory": "Theory",
            "paper": "Paper",
        },
        "What to look at.",
    )
    topic = _choice(
        "Topic",
        {
            "splitting": "ρ and θ",
            "regularity": "Regularity",
            "family": "Any δ",
            "spreading": "Spreading",
        },
        "The claim to put to the test.",
    )
    family_delta = param.Number(
        1.0, bounds=(0, 2), step=0.05, label="δ", doc="The data have exactly this regularity."
    )
    variant = _choice(
        "Problem",
        {"tabulated": "As tabulated", "stated": "As stated"},
        "Which problem to recompute.",
    )
    lesson = _text("Lesson", "", "Sets the controls and says what to look at.")
    pin = _text("Pinned", "", "The settings of the pinned result, as a link's query.")
    theme = _choice("Theme", {"default": "Light", "dark": "Dark"}, "Light or dark.")

    faults = param.Dict({}, doc="Not a setting: the message for each setting that was refused.")
    restarted = param.Event(doc="Not a setting: fires just before all settings are replaced.")
    _moment = 0.0  # n/N as it was last chosen, which a drag of N must not round away

    @classmethod
    def of(cls, **settings: Any) -> "State":
        """These settings, and for the rest the defaults that suit their domain."""
        for name in settings.keys() - set(SETTINGS):
            raise ValueError(f"{name!r} is no setting. There are: {', '.join(SETTINGS)}.")
        texts = {
            name: str(value)
            for name, value in settings.items()
            if isinstance(cls.param[name], param.String) and not callable(value)
        }
        return cls(**{**defaults(settings.get("domain", "interval")), **settings, **texts})

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    def snapshot(self) -> "State":
        """A copy that a worker can read while the user moves on."""
        return State(**self.values())

    def follow(self, names: Iterable[str], show: Callable[[], object]) -> None:
        """Call `show` now, and whenever one of these changes."""
        show()
        self.param.watch(lambda *events: show(), list(names))

    def start_over(self, **settings: Any) -> None:
        self.restarted = True
        self.param.update({**State.of(**settings).values(), "theme": self.theme})

    def choose(self, name: str, value: Any) -> None:
        """Set one value as a user does, along with those that must follow it."""
        changes = {name: value}
        if name == "N":
            if round(self._moment * self.N) != self.n:
                self._moment = min(self.n / self.N, 1)
            changes["n"] = round(self._moment * value)
        if name == "domain":
            changes.update(cut="", towards="")
            if (value == "interval") != (self.domain == "interval"):
                changes.update({key: defaults(value)[key] for key in PLANE_DEFAULTS})
            else:
                changes["M"] = min(self.M, PLANE_DEFAULTS["M"])
            named = sd.INITIAL_DATA.get(self.u0)
            fits = named is None or named.formula(sd.DOMAINS.get(value, sd.DOMAINS["triangle"]))
            changes["u0"] = self.u0 if fits else defaults(value)["u0"]
            if self.u0 == defaults(self.domain)["u0"]:
                changes["u0"] = defaults(value)["u0"]
        self.param.update(changes)


SETTINGS = tuple(name for name in State.param if name not in ("name", "faults", "restarted"))


def defaults(domain: str) -> dict[str, Any]:
    usual = {name: State.param[name].default for name in SETTINGS}
    return usual if domain == "interval" else {**usual, **PLANE_DEFAULTS}
