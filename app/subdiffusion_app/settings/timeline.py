"""The `Timeline`: the positions of a tab's time slider, for Play and the handouts too."""

from collections.abc import Mapping
from dataclasses import dataclass

from subdiffusion_app.settings.shared import Settings


@dataclass(frozen=True)
class Timeline:
    """The ascending `values` of the `setting` that holds the time.

    They are a range of steps, or else a mapping from the text of each time to the setting's value.
    """

    label: str
    setting: str
    values: range | Mapping[str, float]

    @property
    def stops(self) -> dict[str, float]:
        """The values by their text."""
        if isinstance(self.values, range):
            return {str(value): value for value in self.values}
        return dict(self.values)

    def nearest(self, state: Settings) -> float:
        """The value that is nearest to the present one."""
        present = getattr(state, self.setting)
        if isinstance(self.values, range):
            return min(present, self.values[-1])
        return min(self.values.values(), key=lambda value: abs(value - present))


def time_steps(state: Settings) -> Timeline:
    return Timeline("Time step", "n", range(state.N + 1))
