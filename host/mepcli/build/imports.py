"""Which of a board's modules last for a stage, and which are on demand, going by their imports."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

from .shrink import Modules, source_of

_SCOPES = ("on_demand", "room")  # `memory.on_demand`, and `Request.room`, which returns one
_START = "mepapp.start"
WIRING = ("mepapp.stages", "mepapp.parts")  # are forgotten, but what they start lasts
_OTHER_STAGES = ("mepapp.prepare", "mepapp.owner")


class Import(NamedTuple):
    importer: str
    module: str
    line: int
    in_function: bool
    in_scope: bool


def find(modules: Modules) -> list[Import]:
    """Each import of one of these modules by another. A package is named without `.__init__`."""
    known = {name.removesuffix(".__init__") for name in modules}
    return [
        Import(name.removesuffix(".__init__"), module, node.lineno, in_function, in_scope)
        for name, tree in modules.items()
        for node, in_function, in_scope in _statements(tree, False, False)
        for module in _named(name, node)
        if module in known
    ]


def lasting(imports: list[Import]) -> set[str]:
    """What is loaded as the run stage starts, and then stays."""
    started = [each for each in imports if each.importer in WIRING and each.in_function]
    found = {e.module for e in started if not (e.in_scope or e.module.startswith(_OTHER_STAGES))}
    found.add(_START)
    while more := {e.module for e in imports if e.importer in found and not e.in_function} - found:
        found |= more
    return found


def _statements(
    node: ast.AST, in_function: bool, in_scope: bool
) -> Iterator[tuple[ast.Import | ast.ImportFrom, bool, bool]]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node, in_function, in_scope
    in_function |= isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    if isinstance(node, ast.With | ast.AsyncWith):
        called = ast.unparse(node.items[0].context_expr).partition("(")[0]
        in_scope |= called.rpartition(".")[2] in _SCOPES
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child, in_function, in_scope)


def _named(importer: str, node: ast.Import | ast.ImportFrom) -> set[str]:
    """What that statement may load, with the packages that it lies in."""
    paths = [alias.name.split(".") for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        paths = [[*source_of(importer, node).split("."), *path] for path in paths]
    return {".".join(path[:end]) for path in paths for end in range(1, len(path) + 1)}
