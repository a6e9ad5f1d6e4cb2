"""The error of a formula that cannot be read."""

from subdiffusion.errors import InputError


class FormulaError(InputError):
    """A formula that cannot be read. `position` counts characters of `text` from 0."""

    code = "unreadable-formula"

    def __init__(self, reason: str, text: str, position: int, name: str = "formula") -> None:
        self.reason, self.text, self.position, self.name = reason, text, position, name
        super().__init__(f"{name}: {reason} At character {position + 1}: {self.excerpt}")
        self.args = (reason, text, position, name)

    @property
    def excerpt(self) -> str:
        """The text around the fault, with a mark before it."""
        before, after = self.text[: self.position], self.text[self.position :]
        return f"{'…' * (len(before) > 24)}{before[-24:]}▸{after[:24]}{'…' * (len(after) > 24)}"
