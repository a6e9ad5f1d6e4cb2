"""The error that the parser raises for a formula that it cannot read."""

from subdiffusion.errors import InputError


class FormulaError(InputError):
    """A formula that cannot be read.

    `reason` says what is wrong, and `position` is the index of the offending character in `text`,
    counted from 0. `name` is the input that the formula was given for, such as "kappa".
    """

    code = "unreadable-formula"

    def __init__(self, reason: str, text: str, position: int, name: str = "formula") -> None:
        self.reason, self.text, self.position, self.name = reason, text, position, name
        fault = f"{reason} At character {position + 1}: {self.excerpt}"
        super().__init__(f"{name}: {fault}", about=name, without_name=fault)
        self.args = (reason, text, position, name)

    @property
    def excerpt(self) -> str:
        """The text around the error, with ▸ before the offending character."""
        before, after = self.text[: self.position], self.text[self.position :]
        start = "…" if len(before) > 24 else ""
        end = "…" if len(after) > 24 else ""
        return f"{start}{before[-24:]}▸{after[:24]}{end}"
