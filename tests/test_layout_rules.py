"""The rules that `make lint` holds the package to must be able to fail."""

import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(str(Path(__file__).parents[1] / ".ci" / "layout.py"))["faults"]

OWNER = "_LIMIT = 1\n\nclass Fit:\n    def _draws(self):\n        return self._draws, _LIMIT\n"


def package(folder, **files):
    root = folder / "root"
    for name, text in ({"low/owner": OWNER} | files).items():
        path = root / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return root


@pytest.mark.parametrize(
    "text",
    [
        "fit._draws()",
        "fit._draws = None",
        "def f():\n    from root.low.owner import _LIMIT",
        "from root.low._hidden import name",
        "_draws = fit._draws",
        "vars(fit)['_draws']",
        "getattr(fit, '_draws')",
        "class Mine(Fit):\n    def f(self):\n        self._draws()",
    ],
)
def test_another_package_may_not_use_an_underscore_member(tmp_path, text):
    (fault,) = faults(package(tmp_path, **{"high/user": text}))
    assert "user.py" in fault
    assert "private" in fault


def test_a_subclass_in_the_same_package_may(tmp_path):
    text = "class Mine(Fit):\n    def f(self):\n        return self._draws(), self.__dict__"
    assert faults(package(tmp_path, **{"low/user": text})) == []


def test_two_files_may_not_share_a_name(tmp_path):
    (fault,) = faults(package(tmp_path, **{"high/owner": ""}))
    assert "has the name of" in fault


@pytest.mark.parametrize("text", ["import root as whole", "from root import fit"])
def test_the_lazy_loader_is_no_way_round_the_layers(tmp_path, text):
    (fault,) = faults(package(tmp_path, **{"low/user": text}))
    assert "the file that defines it" in fault
