"""The settings that all tabs share. A tab adds its own in a subclass.

A parameter's name is also its name in a link, and its `doc` is its help text. A link omits settings
that have their default value, so the defaults are part of the link format.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, ClassVar, Self

import param

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.problem.memory import CAPUTO
from subdiffusion_app.settings import domains, drawing, memories, parameters, parts, series, typed
from subdiffusion_app.settings.kinds import choice, metadata_of, private, text
from subdiffusion_app.settings.lesson import Lesson

# These may use named parameters.
FORMULAS = ("kappa", "u0", "source", "reaction", "velocity", "capacity", "memory", "region")
SLIDERS = ("alpha", "M", "N", "gamma")
# The defaults that differ in 2D and 3D.
DEFAULTS_2D_3D = {"M": 16, "N": 60, "gamma": 4.0, "n": 14, "u0": "disc"}
# The default M of the domains on which M = 16 would be too slow to follow a slider.
DEFAULT_M = {"disc": 4, "cube": 8, "mesh": 1}


class Settings(param.Parameterized):
    """The values of the controls, as parameters that widgets and views can watch."""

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
        doc="Above 1, steps shrink towards t = 0.",
    )
    u0 = text("Initial data u₀", "step", "Rougher data give a steeper error curve.")
    domain = choice("Domain", domains.LABELS, "The theorem covers every convex polygon.")

    kappa = text(
        "Diffusivity κ",
        sd.paper.KAPPA["stated"],
        "A positive formula, which may hold u, or in 2D a matrix.",
    )
    source = text("Source f", "0", "A formula; t^(-α/2) is fine.")
    T = text("Final time T", "1", "Any positive number.")
    interval = text("Interval", "0, 1", "Its two ends, as in -1, 2π.")
    vertices = text(
        "Vertices", "(0, 0), (1, 0), (1.3, 0.8), (0.2, 1)", "Type them in order, or drag them."
    )
    upload = private("The domain of a mesh file.")
    boundary = choice(
        "Boundary",
        {"dirichlet": "Dirichlet: u = 0", "neumann": "Neumann: no flux", "periodic": "Periodic"},
        "Neumann boundaries conserve the mass.",
    )
    parts = text("Parts", "", "A condition for each part of the boundary; replaces `boundary`.")
    reaction = text("Reaction r", "0", "A formula in u, as in u (1 - u).")
    velocity = text("Drift b", "0", "A formula, or in 2D two, as in (1, 0).")
    capacity = text("Capacity c", "1", "A positive formula without t.")
    conservative = param.Boolean(
        False,
        label="Conservative drift",
        doc="div(bu) in place of b·∇u, as for a force. An inflow then includes the drift's.",
    )
    memory = text("Its symbol φ(s)", CAPUTO, "The Laplace symbol, as in s + b s^α.")
    region = text("Over the region", "", "As in x < 0.5.")
    geometry = choice(
        "Geometry",
        {"slab": "Slab", "cylinder": "Cylinder", "sphere": "Sphere"},
        "In a cylinder or a sphere, x is the radius.",
    )
    parameters = text(
        "Parameters", "", "As in D = 1e-9, k = 2. A new name in a formula joins them."
    )
    delta = text("Regularity δ", "", "From 0 to 2. Leave empty for listed data.")

    reference = text("Reference", "fine", "What the errors are measured against.")
    degree = choice(
        "Degree",
        {1: "1: linear", 2: "2: quadratic", 3: "3: cubic"},
        "Of the elements; the paper has 1.",
    )
    scheme = choice(
        "Scheme",
        {"dg": "DG(1)", "l1": "L1", "l2-1sigma": "L2-1σ"},
        "The paper's scheme, the usual one, or Alikhanov's.",
    )
    projection = choice(
        "Start", {"l2": "L² projection Pₕu₀", "ritz": "Ritz projection Rₕu₀"}, "Rₕ needs u₀ in H¹."
    )
    h1_norm = choice(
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
    towards = text("Graded towards", "", "A point. Leave empty for an end or corner.")
    nodes = text("Own nodes", "", "As in 0, 0.1, 0.5, 1; replaces the interval.")

    n = param.Integer(10, bounds=(0, None), label="Time step", doc="Moves along the graded mesh.")
    classical = param.Boolean(False, label="Heat equation", doc="Adds the solution for α = 1.")
    rescale = param.Boolean(False, label="Rescale", doc="Scales the u axis to the present time.")
    cut = text("Cut", "", "From one point to another, as in (0, 0), (1, 1).", typed.segment)
    slice = param.Number(
        0.5,
        bounds=(0, 1),
        step=0.01,
        label="Slice",
        doc="Its height z, as a share of the domain's.",
    )
    evolution = choice(
        "Times",
        {"now": "One time", "times": "Several times", "map": "Space–time map"},
        "How much of the evolution the profile shows.",
    )
    draw = param.Boolean(False, label="Draw u₀", doc="A stroke on the profile then changes u₀.")

    tab = text("Tab", "", "What to look at.")
    lesson = text("Lesson", "", "Sets the controls and says what to look at.")
    pin = text("Pinned", "", "The settings of the pinned result, as a link's query.")
    theme = choice("Theme", {"default": "Light", "dark": "Dark"}, "Light or dark.")

    lessons: ClassVar[Mapping[str, Lesson]] = {}
    error_messages = param.Dict(
        {}, doc="Not a setting: the error message for each invalid setting."
    )
    restarted = param.Event(doc="Not a setting: fires just before all settings are replaced.")
    # n/N as the user last chose it. Without it, rounding would make n drift while N is dragged.
    _step_fraction = 0.0

    @classmethod
    @cache
    def names(cls, private: bool = False) -> tuple[str, ...]:
        """The names of the settings, or with `private` those of the user's private data."""
        return tuple(
            name
            for name, parameter in cls.param.objects(instance=False).items()
            if name not in ("name", "error_messages", "restarted")
            and bool(metadata_of(parameter, "private")) == private
        )

    @classmethod
    @cache
    def layout_settings(cls) -> tuple[str, ...]:
        """The settings whose change can hide or disable another control."""
        choices = (name for name in cls.names() if isinstance(cls.param[name], param.Selector))
        return (*choices, "grading", "upload")

    @classmethod
    def defaults(cls, domain: str) -> dict[str, Any]:
        """The default of every setting on this domain."""
        declared = cls.param.objects(instance=False)
        defaults = {name: declared[name].default for name in cls.names()}
        if domain == "interval":
            return defaults
        return {**defaults, **DEFAULTS_2D_3D, "M": DEFAULT_M.get(domain, DEFAULTS_2D_3D["M"])}

    @classmethod
    def implied(cls, named: Mapping[str, Any]) -> dict[str, Any]:
        """The values that a link or a call gives to other settings by naming these.

        A tab uses this to keep the meaning of links that are older than one of its settings.
        """
        return {}

    @classmethod
    def with_lesson(cls, **settings: Any) -> Self:
        """Like `of`, but a lesson among the settings fills in those that are left out."""
        preset = cls.lessons[settings["lesson"]].settings if settings.get("lesson") else {}
        implied = cls.implied({"tab": preset.get("tab"), **settings})
        return cls.of(**{**preset, **implied, **settings})

    @classmethod
    def of(cls, **settings: Any) -> Self:
        """Make a state from these settings. The others take the defaults for its domain."""
        if unknown := settings.keys() - {*cls.names(), *cls.names(private=True)}:
            raise InputError(
                f"{min(unknown)!r} is no setting.",
                f"There are: {', '.join(cls.names())}.",
                code="unknown-setting",
            )
        texts = {
            name: _as_text(value)
            for name, value in settings.items()
            if isinstance(cls.param[name], param.String) and not callable(value)
        }
        defaults = cls.defaults(settings.get("domain", "interval"))
        return cls(**{**defaults, **cls.implied(settings), **settings, **texts})

    @property
    def dimension(self) -> int:
        return domains.dimension_of(self.domain, self.upload)

    def lesson_on(self, tab: str) -> Lesson | None:
        """The selected lesson if it applies to this tab, and otherwise None."""
        lesson = self.lessons.get(self.lesson)
        return lesson if lesson and lesson.applies_to(tab) else None

    def values(self) -> dict[str, Any]:
        """All settings by name, without the private data."""
        return {name: getattr(self, name) for name in self.names()}

    def snapshot(self) -> Self:
        """A copy that a worker thread can read while the user keeps changing the controls."""
        # Setting a parameter is slow, so pass only those that differ from the defaults.
        defaults = self.defaults("interval")
        changed = {name: value for name, value in self.values().items() if value != defaults[name]}
        private_data = {name: getattr(self, name) for name in self.names(private=True)}
        return type(self)(**changed, **private_data)

    def follow(self, names: Iterable[str], show: Callable[[], object]) -> None:
        """Call `show` now, and again whenever one of the named settings changes."""
        show()
        self.param.watch(lambda *events: show(), list(names))

    def load_lesson(self, lesson: str) -> None:
        """Load the settings of a lesson. With "", reset all settings but stay on this tab.

        The theme is kept in both cases.
        """
        preset = self.lessons[lesson].settings if lesson else {"tab": self.tab}
        self.restarted = True
        self.param.update({**self.of(lesson=lesson, **preset).values(), "theme": self.theme})

    def is_relevant(self, name: str) -> bool:
        """Whether this setting matters in the present state. If not, its control is hidden."""
        return {
            "interval": self.domain == "interval",
            "geometry": self.domain == "interval",
            "nodes": self.domain == "interval",
            "vertices": self.domain == "polygon",
            "cut": self.domain != "interval",
            "slice": self.dimension == 3,
            "upload": self.domain == "mesh",
            "grading": self.domain not in domains.UNGRADED or self.grading > 1,
            "towards": self.grading > 1,
        }.get(name, True)

    def choose(self, name: str, value: Any) -> None:
        """Set one value as a control does, and adjust the settings that depend on it."""
        changes = {name: value}
        if name == "N":
            if round(self._step_fraction * self.N) != self.n:
                self._step_fraction = min(self.n / self.N, 1)
            changes["n"] = round(self._step_fraction * value)
        if name == "domain":
            changes.update(self._changes_for_domain(value))
        if name == "upload":
            changes["cut"] = ""
            if self.upload is not None or self.M == 1:  # otherwise a link has set M for this file
                changes["M"] = value.usual
            if self.upload is not None and "domain=mesh" in self.pin.split("&"):
                changes["pin"] = ""
        if name == "boundary":
            changes["parts"] = ""
        if changes.keys() & {*FORMULAS, "parts"}:
            with suppress(ValueError):  # the view reports a bad setting
                formulas = _formulas(self.values()), _formulas({**self.values(), **changes})
                changes["parameters"] = parameters.after_edit(self.parameters, *formulas)
        self.param.update(changes)

    def choose_memory(self, name: str) -> None:
        """Choose a named memory. Its parameters replace those that only the last memory used."""
        values = self.values()
        formulas = _formulas(values), _formulas({**values, "memory": CAPUTO})
        kept = parameters.read(parameters.after_edit(self.parameters, *formulas))
        # The equation calls the drift b.
        taken = {*kept, *("" if self.velocity.strip() in ("", "0") else "b")}
        symbol, own = memories.instance(name, taken)
        self.param.update(memory=symbol, parameters=parameters.to_text(kept | own))

    def _changes_for_domain(self, domain: str) -> dict[str, Any]:
        """The other settings that must change when the user chooses this domain."""
        old, new = self.defaults(self.domain), self.defaults(domain)
        changes: dict[str, Any] = {"cut": "", "towards": ""}
        changes["M"] = min(self.M, new["M"]) if old["M"] == new["M"] else new["M"]
        if (domain == "interval") != (self.domain == "interval"):
            changes.update({key: new[key] for key in DEFAULTS_2D_3D}, geometry="slab")
        if domains.dimension_of(domain, self.upload) != self.dimension or self.domain == "mesh":
            changes.update(parts="", velocity="0", region="")
        if domain == "mesh" and self.upload:
            changes["M"] = self.upload.usual
        if domain in domains.UNGRADED:
            changes["grading"] = new["grading"]
        named = sd.INITIAL_DATA.get(self.u0)
        u0_fits = (
            named.formula(domains.built_in_domain(domain))
            if named
            else not drawing.is_drawing(self.u0)
        )
        return {**changes, "u0": self.u0 if u0_fits and self.u0 != old["u0"] else new["u0"]}


def _as_text(value: Any) -> str:
    """Convert a number, a dict of parameters or a list from a notebook to the text of a field."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {item}" for name, item in value.items())
    return f"[{', '.join(map(_as_text, value))}]" if isinstance(value, list | tuple) else str(value)


def _formulas(values: Mapping[str, Any]) -> list[str]:
    """The texts of all formulas in these settings. Listed or drawn initial data are no formula."""
    texts = {name: values[name] for name in FORMULAS}
    if texts["u0"].strip().lower() in sd.INITIAL_DATA or drawing.is_drawing(texts["u0"]):
        del texts["u0"]
    # In the memory, s is the Laplace variable and no parameter.
    texts["memory"] = re.sub(r"(?<![^\W\d])s(?!\w)", " t ", texts["memory"])
    data = (text for part in parts.read(values["parts"]) for text in part.data)
    return [*texts.values(), *(text for text in data if not series.is_series(text))]
