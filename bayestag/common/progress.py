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
    """With ``show=None`` there is a bar only where someone is watching."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    notebook = hasattr(shell, "kernel")
    if show is None:
        show = notebook or (sys.stderr is not None and sys.stderr.isatty())
    where = _Cell() if notebook and show else sys.stderr
    layout = "{desc} {percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    return tqdm(
        total=total, desc=label, disable=not show, leave=False, file=where, bar_format=layout
    )
