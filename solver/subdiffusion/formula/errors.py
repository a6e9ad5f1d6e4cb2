"""The error of a formula that cannot be read."""


class FormulaError(ValueError):
    """A formula that cannot be read. `position` counts characters of `text` from 0."""

    def __init__(self, reason: str, text: str, position: int, name: str = "formula") -> None:
        super().__init__(reason, text, position, name)
        self.reason, self.text, self.position, self.name = reason, text, position, name

    @property
    def excerpt(self) -> str:
        """The text around the fault, with a mark before it."""
        before, after = self.text[: self.position], self.text[self.position :]
        return f"{'…' * (len(before) > 24)}{before[-24:]}▸{after[:24]}{'…' * (len(after) > 24)}"

    def __str__(self) -> str:
        return f"{self.name}: {self.reason} At character {self.position + 1}: {self.excerpt}"
