import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayestag as bt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def case(page):
    compiles = page.name == "extending.md"
    return pytest.param(page, id=page.name, marks=[pytest.mark.long] if compiles else [])


@pytest.mark.filterwarnings(
    "error::bayestag.ConvergenceWarning", "ignore::bayestag.IdentifiabilityWarning"
)
@pytest.mark.parametrize("page", list(map(case, filter(examples, PAGES))))
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    plt.close("all")


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: \S*\.(\w+)$", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.M
    )
    assert set(bt.__all__) <= set(listed)
    assert all(getattr(bt, name).__doc__ for name in bt.__all__)


def test_every_figure_is_shown():
    shown = re.findall(r"\(figures/(\w+)\.png\)", (ROOT / "docs" / "plots.md").read_text("utf-8"))
    assert {f"plot_{name}" for name in shown} == {n for n in bt.__all__ if n.startswith("plot_")}


def test_the_first_analysis_shows_its_own_table():
    files = ROOT / "docs" / "files"
    data = bt.read(files / "releases.csv", recoveries=files / "recoveries.csv", first_month=4)
    page = (ROOT / "docs" / "first-analysis.md").read_text("utf-8")
    assert data.to_frame().to_csv(index=False, lineterminator="\n") in page


def test_the_readme_links_to_files_that_exist():
    targets = re.findall(r"\]\((?!http)([^)#]+)", PAGES[0].read_text("utf-8"))
    assert [target for target in targets if not (ROOT / target).exists()] == []
    assert {f"docs/{page.name}" for page in PAGES[1:]} - {"docs/index.md"} <= set(targets)
