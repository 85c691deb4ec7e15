"""Tables, which show themselves in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lobatto import _core

Notation = Literal["count", "ratio", "error", "full"]


@dataclass(repr=False)
class Table:
    """Rows of numbers and words under named columns. table["dofs"] is a column, and dict(table) suits pandas."""

    name: str
    title: str
    columns: list[tuple[str, Notation]]
    rows: list[list[float | str]]

    def to_string(self, format: Literal["text", "csv", "json", "latex", "html"] = "text") -> str:
        """A number that is not finite is left blank."""
        return _core.format_table(self.name, self.title, self.columns, self.rows, format)

    def keys(self) -> list[str]:
        """The names of the columns."""
        return [name for name, _ in self.columns]

    def __getitem__(self, name: str) -> NDArray[Any]:
        place = {key: k for k, key in enumerate(self.keys())}[name]
        return np.array([row[place] for row in self.rows])

    def _filled(self) -> "Table":
        """Without the columns that are blank throughout."""
        kept = [k for k in range(len(self.columns)) if any(row[k] == row[k] for row in self.rows)]
        return Table(
            self.name, self.title, [self.columns[k] for k in kept], [[row[k] for k in kept] for row in self.rows]
        )

    def __repr__(self) -> str:
        return self._filled().to_string()

    def _repr_html_(self) -> str:
        return self._filled().to_string("html")


class Tabular(ABC):
    """What shows itself as a line of text and some tables."""

    @abstractmethod
    def _shown(self) -> tuple[str, list[Table]]: ...

    def __repr__(self) -> str:
        line, tables = self._shown()
        return "\n".join([*(repr(table) for table in tables if table.rows), line]).rstrip()

    def _repr_html_(self) -> str:
        line, tables = self._shown()
        return "".join(table._repr_html_() for table in tables if table.rows) + f"<p>{escape(line)}</p>"
