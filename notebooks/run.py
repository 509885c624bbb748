"""Run the notebooks in this interpreter's kernel, and save them with their outputs.

A notebook fails on an error, on anything written to stderr, and on a local path in its output.
One that fails is left as it was. So is one that reads a table which is not redistributed, unless
BAYESTAG_OUTSIDE_TABLES names that table's folder.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import matplotlib.font_manager  # noqa: F401 (a new font cache is announced here, not in a cell)
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

FOLDER = Path(__file__).resolve().parent
CELL_SECONDS = 900
OUTSIDE_SETTING = "BAYESTAG_OUTSIDE_TABLES"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def execute(notebook: NotebookNode) -> None:
    # With no folders to search, "python3" can only be ipykernel in this interpreter.
    specs = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs)
    client = NotebookClient(
        notebook, manager, timeout=CELL_SECONDS, record_timing=False, coalesce_streams=True
    )
    with tempfile.TemporaryDirectory() as scratch:
        if os.name == "posix":  # private sockets, where the default is open TCP ports
            manager.transport, manager.ip = "ipc", str(Path(scratch, "kernel"))
        own = {"IPYTHONDIR": scratch, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        client.execute(cwd=scratch, env=os.environ | own, cleanup_kc=True)


def tidy(notebook: NotebookNode) -> None:
    """Drop what describes the machine, and the empty place where a progress bar was."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if out.get("text") or out.get("data")]


def complaints(notebook: NotebookNode) -> list[str]:
    folders = [FOLDER.parent, Path(sys.prefix), Path.home(), Path(tempfile.gettempdir())]
    found = []
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            where = f"Cell [{cell.execution_count}]"
            words = [v for kind, v in output.get("data", {}).items() if kind != "image/png"]
            text = output.get("text", "") + json.dumps(words)
            if output.get("name") == "stderr":
                found.append(f"{where} wrote to stderr:\n{output.text}")
            elif shown := [path for path in folders if path.name and f"{path}/" in text]:
                found.append(f"{where} shows the path {shown[0]}.")
    return found


def run(path: Path, *, save: bool) -> list[str]:
    """What went wrong, if anything."""
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return [str(error)]
    tidy(notebook)
    problems = complaints(notebook)
    needs_outside = any(OUTSIDE_SETTING in cell.source for cell in notebook.cells)
    if save and needs_outside and not os.environ.get(OUTSIDE_SETTING):
        print(f"{path.name} keeps its stored outputs, since {OUTSIDE_SETTING} is not set.")
    elif save and not problems:
        nbformat.write(notebook, path)
    return problems


def named(name: str) -> list[Path]:
    """In order of number. A number names one notebook, so that 1 is not also 10."""
    start = f"{name}_" if name.isdecimal() else Path(name).name
    matches = [path for path in FOLDER.glob("*.ipynb") if path.name.startswith(start)]
    return sorted(matches, key=lambda path: path.name.partition("_")[0].zfill(3))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook or the start of its name, such as 3"
    )
    arguments = parser.parse_args()
    paths = []
    for name in arguments.names or [""]:
        matches = named(name)
        if not matches:
            parser.error(f"no notebook's name starts with {name!r}")
        paths += matches
    failed = False
    for path in dict.fromkeys(paths):
        start = time.perf_counter()
        problems = run(path, save=not arguments.check)
        verdict = "FAILED" if problems else "ok"
        print(f"{path.name}: {verdict}, {time.perf_counter() - start:.0f} s", flush=True)
        for problem in problems:
            print(problem, file=sys.stderr)
        failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
