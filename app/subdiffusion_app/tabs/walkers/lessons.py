"""The lesson on how long rests slow the walkers down."""

from subdiffusion_app.settings.lesson import Lesson

LESSONS = {
    "walkers": Lesson(
        "Why it is slow",
        {"tab": "walkers", "alpha": 0.5, "n": 200},
        "Press Play. Early or late, about half of the upper walkers are stuck in one rest that has "
        "lasted half of all the time so far. So they spread only to ±5, and the others to ±14.",
        (
            "Raise α to 0.9: only 1 in 13 is stuck. At α = 1 both crowds move as one.",
            "Take 100 walkers, then 20,000: the bars settle on the curve.",
        ),
    ),
}
