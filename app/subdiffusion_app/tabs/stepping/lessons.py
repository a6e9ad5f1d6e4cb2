"""The lesson on graded time meshes."""

from subdiffusion_app.settings.lesson import Lesson

LESSONS = {
    "grading": Lesson(
        "Why grade the time mesh",
        {"alpha": 0.5, "kappa": "1", "u0": "sine", "N": 800, "gamma": 1.0, "tab": "time"},
        "On a uniform mesh the largest error of DG has the order 0.5 only, since u behaves like "
        "t^α at the start. The error at T has the order 2 all the same.",
        (
            "Raise γ to 4 = 2/α: DG and L2-1σ reach the order 2, and L1 only 2 − α.",
            "Further down, see what adaptive steps save.",
        ),
    ),
}
