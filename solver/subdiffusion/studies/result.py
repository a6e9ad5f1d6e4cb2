"""The base class of the studies' results, which prints them and exports their numbers."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from subdiffusion.display import reprs

if TYPE_CHECKING:
    import xarray


class StudyResult:
    """A subclass provides `_title`, `remarks`, `table` and `_long_series`."""

    _title: Any
    remarks: Any
    table: Any

    def _long_series(self) -> "pd.Series[float]":
        """All measured numbers as one Series, with an index level for each label, such as t."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The measured numbers as a long table: a column for each label, and one of values.

        >>> import subdiffusion as sd
        >>> list(sd.spatial_study(sd.Problem(0.5), M=[4, 8], N=5).to_frame())
        ['t', 'norm', 'M', 'error']
        """
        return self._long_series().reset_index()

    def to_xarray(self) -> "xarray.DataArray":
        """The measured numbers as an array with a dimension for each label.

        >>> import subdiffusion as sd
        >>> dict(sd.spatial_study(sd.Problem(0.5), M=[4, 8], N=5).to_xarray().sizes)
        {'t': 5, 'norm': 2, 'M': 2}
        """
        return self._long_series().to_xarray()

    def __repr__(self) -> str:
        return reprs.as_text(self._title, self.remarks, self.table)

    def _repr_html_(self) -> str:
        return reprs.as_html(self._title, self.remarks, self.table)


def stack_columns(frame: pd.DataFrame, name: str) -> "pd.Series[float]":
    """The frame as a Series called `name`, with all levels of its columns moved into the index."""
    return frame.stack(list(range(frame.columns.nlevels)), future_stack=True).rename(name)
