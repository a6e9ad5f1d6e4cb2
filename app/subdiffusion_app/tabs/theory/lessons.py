"""The lesson on the splitting of the error in the paper's proof."""

from subdiffusion_app.settings.lesson import Lesson

LESSONS = {
    "splitting": Lesson(
        "Inside the proof: ρ and θ",
        {"tab": "theory"},
        "The error splits into ρ, which the Ritz projection makes, and θ, which the evolution "
        "adds. ∇ρ has the rate 1, but ∇θ has the rate 2.",
        (
            "Switch to the norm with κ: the rates stay.",
            "Look at “Regularity”, which the proof assumes.",
        ),
    ),
}
