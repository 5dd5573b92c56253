"""What a study gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...output.plotting import png


@dataclass(frozen=True)
class Table:
    """Shares are fractions, shown as percentages, unless `formats` names their column.

    Columns `x_low` and `x_high` are shown as an interval after `x`.
    """

    name: str
    caption: str
    rows: pd.DataFrame
    formats: dict[str, str] = field(default_factory=dict)

    def cells(self) -> pd.DataFrame:
        def shown(column: str, value: Any) -> str:
            usual = ".1%" if isinstance(value, float) else ""
            return "–" if pd.isna(value) else format(value, self.formats.get(column, usual))

        cells = {column: [shown(column, value) for value in self.rows[column]] for column in self.rows}
        for column in self.rows:
            if (ends := [f"{column}_low", f"{column}_high"])[0] in cells and ends[1] in cells:
                for row, (low, high) in enumerate(self.rows[ends].to_numpy()):
                    cells[column][row] += "" if pd.isna(low) else f" ({shown(column, low)} to {shown(column, high)})"
                del cells[ends[0]], cells[ends[1]]
        return pd.DataFrame({column.replace("_", " "): texts for column, texts in cells.items()})


@dataclass(frozen=True)
class Findings:
    title: str
    method: str
    tables: list[Table]
    figures: dict[str, Figure]
    summary: dict[str, Any]

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The figures as PNG files."""
        return {name: png(figure) for name, figure in self.figures.items()}

    def printed(self) -> str:
        return "\n".join(f"{table.caption}\n{table.cells().to_string(index=False)}\n" for table in self.tables)
