"""What a study gives back."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Shares are fractions, shown as percentages, unless `formats` names their column."""

    name: str
    caption: str
    rows: pd.DataFrame
    formats: dict[str, str] = field(default_factory=dict)

    def cells(self) -> pd.DataFrame:
        def shown(column: str, value: Any) -> str:
            usual = ".1%" if isinstance(value, float) else ""
            return "–" if pd.isna(value) else format(value, self.formats.get(column, usual))

        return pd.DataFrame({c.replace("_", " "): [shown(c, value) for value in self.rows[c]] for c in self.rows})


@dataclass(frozen=True)
class Findings:
    title: str
    method: str
    tables: list[Table]
    figures: dict[str, Figure]
    summary: dict[str, Any]

    def printed(self) -> str:
        return "\n".join(f"{table.caption}\n{table.cells().to_string(index=False)}\n" for table in self.tables)
