"""The lesson on graded time meshes."""

from subdiffusion_app.settings.lesson import Lesson

LESSONS = {
    "grading": Lesson(
        "Why grade the time mesh",
        {"alpha": 0.5, "kappa": "1", "u0": "sine", "N": 800, "gamma": 1.0, "tab": "time"},
        "On a uniform mesh the largest error of DG has the order 0.5 only, since u behaves like "
        "t^α at the start. The error at T has the order 2 all the same.",
        (
            "Raise γ to 4 = 2/α: DG and L2-1σ reach the order 2, while L1 stops at 2 − α = 1.5.",
            "Further down, compare adaptive steps, and the computing times.",
        ),
    ),
}
