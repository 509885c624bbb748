"""One progress bar, for terminals and notebooks, that leaves nothing behind."""

import io
import sys
from typing import Any

from tqdm import tqdm


class _Cell(io.StringIO):
    """Redraws one line of a notebook's output, without widgets or a flood of saved text."""

    encoding = "utf-8"  # or tqdm draws the bar in digits

    def __init__(self) -> None:
        from IPython.display import display

        super().__init__()
        self._handle = display({}, raw=True, display_id=True)

    def write(self, text: str) -> int:
        if text.strip("\r\n"):
            # tqdm ends by writing spaces. An output cannot be removed, but it can hold nothing.
            line = text.strip()
            self._handle.update({"text/plain": line} if line else {}, raw=True)
        return len(text)


def progress_bar(total: int, label: str, show: bool | None) -> Any:
    show = is_shown(show)
    where = _Cell() if show and _in_notebook() else sys.stderr
    layout = "{desc} {percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    return tqdm(
        total=total, desc=label, disable=not show, leave=False, file=where, bar_format=layout
    )


def is_shown(show: bool | None) -> bool:
    """With ``show=None`` there is a bar only where someone is watching."""
    if show is None:
        return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
    return show


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")
