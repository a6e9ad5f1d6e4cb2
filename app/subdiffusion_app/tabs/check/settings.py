"""The Check tab's own settings. Those of the equation are shared with all tabs."""

from subdiffusion_app.settings.kinds import choice, private, text
from subdiffusion_app.settings.shared import Settings


class CheckSettings(Settings):
    check_u = text(
        "Exact solution u",
        "(t^α + t^3) sin(πx)",
        "Leave it empty for the Problem tab's own.",
    )
    check_order = text("Order wanted", "2", "Of the L² error.")
    check_refine = choice(
        "Refined in",
        {"auto": "As the files show", "space": "Space", "time": "Time"},
        "For time, name them as N32.csv.",
    )
    check_when = choice(
        "Errors", {"final": "At T", "all": "At all times"}, "All times need a column t."
    )
    check_column = text("Column of u", "", "If it is unclear.")
    check_sample = choice(
        "Or try a sample solver",
        {
            "steps": "Too few steps",
            "early": "Stops too early",
            "sound": "Sound",
        },
        "Until you drop files.",
    )
    check_files = private("The uploaded results, as pairs of a file's name and its content.", ())
    check_choices = private("How the user has chosen to read them, apart from the column of u.", ())
    check_shown = private("The name of the file that the user has chosen to see.", "")
    check_show_file = private("Whether the grid of that file is open.", True)
