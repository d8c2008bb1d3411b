"""What every result offers: its figures, its table, and its look in a notebook."""

import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from cliklab.analysis.report import page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = Mapping[str, Callable[[], "Figure"]]
Folder = str | os.PathLike[str]


class Shown:
    def figures(self) -> dict[str, "Figure"]:
        """New Matplotlib figures by name, to restyle and save."""
        from cliklab.analysis.figures import style  # loads Matplotlib

        return {name: style.drawn(draw) for name, draw in self._drawings().items()}

    def _drawings(self) -> Drawings:
        """The one that says most comes first."""
        raise NotImplementedError

    def _html(self) -> Iterable[str]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from cliklab.analysis.figures import style  # loads Matplotlib

        pictures = (
            page.image(style.png(draw), name) for name, draw in itertools.islice(self._drawings().items(), 1)
        )
        return f'<div style="max-width: 52em">{"".join([*self._html(), *pictures])}</div>'
