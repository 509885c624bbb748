"""The rules of the layout that import-linter cannot state. Run by ``make lint``.

A name that begins with an underscore belongs to the file that defines it. A subclass in the same
package may also reach it through ``self``. No two files have one name. Only the command imports the
package as a whole, whose lazy loading would hide a circle.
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
    in_file = {path: set(_members(tree)) for path, tree in trees.items()}
    in_package: dict[str, set[str]] = defaultdict(set)
    for path, names in in_file.items():
        in_package[path.relative_to(root).parts[0]] |= names

    found = []
    for path, tree in trees.items():
        for line, name, through_self in _attributes(tree):
            allowed = in_package[path.relative_to(root).parts[0]] if through_self else in_file[path]
            if _is_private(name) and name not in allowed:
                found.append(f"{path}:{line}: {name} is private to another file")
        for line, parts in _imports(tree):
            if parts[0] == root.name and any(map(_is_private, parts)):
                found.append(f"{path}:{line}: {'.'.join(parts)} is private to another file")
            is_module = root.joinpath(*parts[1:2]).is_dir() or (root / f"{parts[-1]}.py").exists()
            is_whole = parts == [root.name] or (len(parts) == 2 and not is_module)
            if parts[0] == root.name and is_whole and path != root / "cli.py":
                found.append(f"{path}:{line}: import from the file that defines it")
    return found + list(_repeated_names(list(trees)))


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def _is_self(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id in _OWN


def _members(tree: ast.AST) -> Iterator[str]:
    """The methods and attributes of a file's classes."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            for statement in node.body:
                if isinstance(statement, ast.FunctionDef):
                    yield statement.name
                elif isinstance(statement, ast.AnnAssign):
                    yield ast.unparse(statement.target)
                elif isinstance(statement, ast.Assign):
                    yield from map(ast.unparse, statement.targets)
        elif isinstance(node, ast.Attribute):
            is_assigned = isinstance(node.ctx, ast.Store)
            if is_assigned and _is_self(node.value):
                yield node.attr


def _attributes(tree: ast.AST) -> Iterator[tuple[int, str, bool]]:
    """The line, the name, and whether it is reached through ``self``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.lineno, node.attr, _is_self(node.value)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in _BY_NAME:
            owner, name = node.args[:2]
            if isinstance(name, ast.Constant):
                yield node.lineno, str(name.value), _is_self(owner)
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
            yield node.lineno, str(node.slice.value), False  # as in vars(fit)["_run"]


def _imports(tree: ast.AST) -> Iterator[tuple[int, list[str]]]:
    """The line, and the parts of the dotted name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            for imported in node.names:
                dotted = f"{module}.{imported.name}" if module else imported.name
                yield node.lineno, dotted.split(".")


def _repeated_names(paths: list[Path]) -> Iterator[str]:
    first: dict[str, Path] = {}
    for path in paths:
        if path.name != "__init__.py" and first.setdefault(path.name, path) != path:
            yield f"{path}: has the name of {first[path.name]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
