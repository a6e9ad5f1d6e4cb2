"""The lesson on the paper's tables."""

from subdiffusion_app.settings.lesson import Lesson

LESSONS = {
    "paper": Lesson(
        "The paper, reproduced",
        {"tab": "paper"},
        "All 30 printed errors come out within 0.01%, for the problem “As tabulated”.",
        (
            "Switch to “As stated”: the rates agree within 0.01, and the errors are 41% to 57% of "
            "the printed ones.",
            "Export a table as LaTeX, under “Export”.",
        ),
    ),
}
