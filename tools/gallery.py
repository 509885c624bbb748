"""A MkDocs hook that makes a page of each notebook, from its stored outputs, and a gallery."""

import base64
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.structure.files import File

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
INTRODUCTION = """# Gallery

Each notebook answers one question, from the table to the conclusion. To run one, download it from
the top of its page and [open it in Jupyter](../installation.md#notebooks).
"""


class Notebook:
    """Its page in Markdown, and the pictures that the page shows, by file name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.pictures: dict[str, bytes] = {}
        cells = json.loads(path.read_text("utf-8"))["cells"]
        text = "\n\n".join(block for cell in cells for block in self._blocks(cell))
        opening = re.match(r"# ([^\n]+)\s+\*\*(.+?)\*\*", text, re.DOTALL)
        if not opening:
            raise ValueError(f"{path.name} must open with a title and a question in bold.")
        self.title, self.question = opening.groups()
        download = f"\n\n[Download this notebook]({path.name}){{ download }}\n"
        self.page = opening[0] + download + text[opening.end() :]

    def _blocks(self, cell: dict) -> Iterator[str]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            yield re.sub(r"\[([^\]]+)\]\((?!http|#)([^)]+)\)", link_in_site, source)
        elif cell["cell_type"] == "code":
            yield f"```python\n{source}\n```"
            yield from map(self._output, cell["outputs"])

    def _output(self, output: dict) -> str:
        data = output.get("data", {"text/plain": output.get("text", "")})
        if "image/png" in data:
            name = f"{self.path.stem}_{len(self.pictures) + 1}.png"
            self.pictures[name] = base64.b64decode("".join(data["image/png"]))
            return f"![The figure that the code above draws]({name})"
        if "text/html" in data:
            shown = "".join(data["text/html"])
        else:
            shown = f"<pre>{html.escape(''.join(data.get('text/plain', '')))}</pre>"
        return f'<div class="output">\n{shown}\n</div>'

    def card(self) -> str:
        page = f"{self.path.stem}.md"
        parts = [f"**[{self.title}]({page})**", self.question]
        if self.pictures:
            parts.insert(0, f"[![{self.title}]({next(iter(self.pictures))})]({page})")
        return "\n\n".join(["<div markdown>", *parts, "</div>"])


def link_in_site(link: re.Match) -> str:
    """A link to a file that the site lacks keeps only its words."""
    words, target = link.groups()
    if target.startswith("../docs/"):
        return f"[{words}](../{target.removeprefix('../docs/')})"
    if ".ipynb" in target:
        return f"[{words}]({target.replace('.ipynb', '.md')})"
    return words


def in_order() -> list[Path]:
    return sorted(NOTEBOOKS.glob("[0-9]*.ipynb"), key=lambda path: int(path.name.split("_")[0]))


def on_config(config):
    gallery = next(entry for entry in config.nav if "Gallery" in entry)
    gallery["Gallery"] = ["notebooks/index.md", *(f"notebooks/{p.stem}.md" for p in in_order())]


def on_files(files, config):
    def add(name: str, content: str | bytes) -> None:
        files.append(File.generated(config, f"notebooks/{name}", content=content))

    notebooks = [Notebook(path) for path in in_order()]
    for notebook in notebooks:
        add(f"{notebook.path.stem}.md", notebook.page)
        add(notebook.path.name, notebook.path.read_bytes())
        for name, picture in notebook.pictures.items():
            add(name, picture)
    cards = "\n".join(notebook.card() for notebook in notebooks)
    add("index.md", f'{INTRODUCTION}\n<div class="gallery" markdown>\n{cards}\n</div>\n')
