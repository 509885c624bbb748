"""The rules of the layout that import-linter cannot state. Run by ``make lint``.

A name that begins with an underscore belongs to the file that defines it. A subclass in the same
package may also reach it through ``self``. No two files have one name.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

_OWN = ("self", "cls")
_BY_NAME = ("getattr", "hasattr", "setattr")


def faults(root: Path) -> list[str]:
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(root.rglob("*.py"))}
    in_file = {path: set(_defined(tree)) for path, tree in trees.items()}
    in_package: dict[str, set[str]] = defaultdict(set)
    for path, names in in_file.items():
        in_package[path.relative_to(root).parts[0]] |= names

    found = []
    for path, tree in trees.items():
        for line, name, through_self in _used(tree):
            allowed = in_package[path.relative_to(root).parts[0]] if through_self else in_file[path]
            if _is_private(name) and name not in allowed:
                found.append(f"{path}:{line}: {name} is private to another file")
    return found + list(_repeated_names(list(trees)))


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def _is_self(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id in _OWN


def _defined(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute):
            is_assigned = isinstance(node.ctx, ast.Store)
            if is_assigned and _is_self(node.value):
                yield node.attr


def _used(tree: ast.AST) -> Iterator[tuple[int, str, bool]]:
    """The line, the name, and whether it is reached through ``self``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.lineno, node.attr, _is_self(node.value)
        elif isinstance(node, ast.ImportFrom):
            for imported in node.names:
                yield node.lineno, imported.name, False
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in _BY_NAME:
            owner, name = node.args[:2]
            if isinstance(name, ast.Constant):
                yield node.lineno, str(name.value), _is_self(owner)


def _repeated_names(paths: list[Path]) -> Iterator[str]:
    first: dict[str, Path] = {}
    for path in paths:
        if path.name != "__init__.py" and first.setdefault(path.name, path) != path:
            yield f"{path}: has the name of {first[path.name]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
