"""Rewrites a board's modules to take less heap, where every name and constant has a price.

Public names and behaviour stay. A private name that cannot be shown to be safe is left alone.
"""

import ast
import copy
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from mepapp.platform import SettingsError

Function = ast.FunctionDef | ast.AsyncFunctionDef
Nodes = list[ast.AST]
Modules = dict[str, ast.Module]  # by dotted name, which for a package ends in .__init__

KEPT = {"_time", "VERSION"}  # where a test puts its own clock or version
_BLIND = {"eval", "exec", "globals", "locals", "vars"}  # these reach names that we cannot follow
_ARITHMETIC = (ast.Constant, ast.Tuple, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_NAMING = {
    ast.Name: "id",
    ast.Attribute: "attr",
    ast.arg: "arg",
    ast.keyword: "arg",
    ast.FunctionDef: "name",
    ast.AsyncFunctionDef: "name",
    ast.ClassDef: "name",
    ast.ExceptHandler: "name",
    ast.alias: "name",
}


def parse(source: bytes) -> ast.Module:
    """The module, less what only readers and type checkers need."""
    tree: ast.Module = _Strip().visit(ast.parse(source))
    return tree


def text(tree: ast.Module) -> str:
    for node in walk(tree):
        if getattr(node, "body", None) == [] or (
            isinstance(node, ast.Try) and not (node.handlers or node.finalbody)
        ):
            block: Any = node
            (block.finalbody if block.body else block.body).append(ast.Pass())
    return ast.unparse(tree)


def shrink(modules: Modules) -> None:
    """Fold constants, and have all modules share a few short private names."""
    nodes = {name: walk(tree) for name, tree in modules.items()}
    for name in modules:
        for node in nodes[name]:
            if isinstance(node, ast.Name) and node.id in _BLIND:
                raise SettingsError(f"{name} uses {node.id}, which the build cannot follow")
    keywords = {word for each in nodes.values() for word in texts_and_keywords(each)}
    kept = KEPT | keywords | {name for each in nodes.values() for name in _foreign(each)}
    constants = _Constants(modules, nodes, kept)
    for name, tree in modules.items():
        constants.fold(name)
        nodes[name] = walk(tree)
    for family in families_of(nodes.values()):
        _shorten_private_names(family, kept)
    for name, tree in modules.items():
        _shorten_parameters(tree, keywords, hidden=is_internal(name))


def walk(*trees: ast.AST) -> Nodes:
    """Every node but the marks of Load and Store. The build's time goes here: ast.walk is slow."""
    nodes = list(trees)
    for node in nodes:
        for field, value in vars(node).items():
            if type(value) is list:
                nodes += [each for each in value if isinstance(each, ast.AST)]
            elif isinstance(value, ast.AST) and field != "ctx":
                nodes.append(value)
    return nodes


def names(tree: ast.AST) -> Iterator[str]:
    """Every identifier, whether it is defined or used."""
    return names_of(walk(tree))


def names_of(nodes: Nodes) -> Iterator[str]:
    for node in nodes:
        if name := getattr(node, _NAMING.get(type(node), ""), None):
            yield name
        if isinstance(node, ast.alias) and node.asname:
            yield node.asname


def strings(tree: ast.AST) -> Iterator[str]:
    return _strings(walk(tree))


def _strings(nodes: Nodes) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def rename(nodes: Nodes, new: dict[str, str], kinds: Any = tuple(_NAMING)) -> None:
    for node in nodes:
        if isinstance(node, (ast.Global, ast.Nonlocal)):
            node.names = [new.get(name, name) for name in node.names]
        elif isinstance(node, kinds):
            field = _NAMING[type(node)]
            setattr(node, field, new.get(getattr(node, field), getattr(node, field)))
            if isinstance(node, ast.alias) and node.asname:
                node.asname = new.get(node.asname, node.asname)


def source_of(module: str, node: ast.ImportFrom) -> str:
    """The full name of what that module imports from."""
    package = module.split(".")[: -node.level] if node.level else []
    return ".".join([*package, *filter(None, [node.module])])


def is_internal(module: str) -> bool:
    """Only the library's names are offered to other programs."""
    return module.startswith("mepapp.")


def _private(name: str) -> bool:
    return len(name) > 1 and name[0] == "_" and name[1] != "_"


def is_name(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name


class _Strip(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> Any:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        return node.orelse if is_name(node.test, "TYPE_CHECKING") else node

    def visit_Module(self, node: ast.Module) -> Any:
        self.generic_visit(node)
        uses = Counter(names(node))
        unread = {name for name in ("TYPE_CHECKING", "__all__") if uses[name] == 1}
        node.body = [each for each in node.body if assigned(each) not in unread]
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return node.value and self.generic_visit(
            ast.copy_location(ast.Assign([node.target], node.value), node)
        )

    def visit_FunctionDef(self, node: Function) -> Any:
        if not any("micropython" in names(each) for each in node.decorator_list):
            node.returns = None  # only viper reads annotations
            for parameter in _parameters(node):
                parameter.annotation = None
        return self.generic_visit(node)

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_JoinedStr(self, node: ast.JoinedStr) -> Any:
        """As MicroPython does itself. Its parser lacks some of what `unparse` would write."""
        values: list[ast.expr] = []
        template = ast.Constant(self._template(node, values))
        return ast.Call(ast.Attribute(template, "format", ast.Load()), values, [])

    def _template(self, node: Any, values: list[ast.expr]) -> str:
        template = ""
        for part in node.values:
            if isinstance(part, ast.Constant):
                template += str(part.value).replace("{", "{{").replace("}", "}}")
                continue
            values.append(self.visit(part.value))
            conversion = "!" + chr(part.conversion) if part.conversion > 0 else ""
            spec = ":" + self._template(part.format_spec, values) if part.format_spec else ""
            template += "{" + conversion + spec + "}"
        return template


def assigned(statement: ast.stmt) -> str | None:
    """The name in a plain `name = value`."""
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def _parameters(function: Function | ast.Lambda) -> list[ast.arg]:
    given = function.args
    every = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
    return [parameter for parameter in every if parameter]


def _foreign(nodes: Nodes) -> Iterator[str]:
    """Names that may belong to another module, or that show in a text."""
    for node in nodes:
        if isinstance(node, ast.Attribute) and not is_name(node.value, "self"):
            yield node.attr
        elif isinstance(node, ast.alias) and not node.name.isupper():  # those are folded
            yield from names(node)
        elif isinstance(node, ast.ClassDef) and node.bases:  # an exception is logged by name
            yield node.name


def texts_and_keywords(nodes: Nodes) -> Iterator[str]:
    yield from _strings(nodes)
    yield from (node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg)


class _Constants:
    """Puts the value of a constant where it is read. A library module keeps its public ones."""

    def __init__(self, modules: Modules, nodes: dict[str, Nodes], kept: set[str]) -> None:
        self._modules = modules
        self._nodes = nodes
        self._kept = kept
        self._found: dict[str, dict[str, Any]] = {}

    def fold(self, module: str) -> dict[str, Any]:
        """Returns that module's constants."""
        if module in self._found or module not in self._modules:
            return self._found.get(module, {})
        found = self._found[module] = {}
        tree, once = self._modules[module], _bound_once(self._nodes[module])
        folded: dict[str, Any] = {}
        for statement in list(tree.body):
            name = assigned(statement)
            if name and name in once and (_private(name) or name.isupper()):
                value = _value(_Fold(found).visit(copy.deepcopy(statement)).value)
                if value is not None:
                    found[name] = value
                    if name not in self._kept and (_private(name) or is_internal(module)):
                        folded[name] = value
                        tree.body.remove(statement)
            elif isinstance(statement, ast.ImportFrom) and is_internal(module):
                imported = self._take_imported(module, statement, once)
                found.update(imported)
                folded.update(imported)
        for node in self._nodes[module] if is_internal(module) else ():
            if isinstance(node, ast.ImportFrom):  # within a function
                folded.update(self._take_imported(module, node, once))
        _Fold(folded).visit(tree)
        return found

    def _take_imported(self, module: str, node: ast.ImportFrom, once: set[str]) -> dict[str, Any]:
        """The constants among these names, which then need no importing."""
        source = source_of(module, node)
        theirs = self.fold(source) or self.fold(source + ".__init__")
        taken = {
            alias.asname or alias.name: theirs[alias.name]
            for alias in node.names
            if alias.name in theirs and alias.name not in self._kept
        }
        if not taken.keys() <= once:
            raise SettingsError(f"{module} binds a constant of {source} twice")
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in taken]
        return taken


class _Fold(ast.NodeTransformer):
    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> Any:
        if node.id in self._values and isinstance(node.ctx, ast.Load):
            return ast.parse(repr(self._values[node.id]), mode="eval").body
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        return node if node.names else None


def _bound_once(nodes: Nodes) -> set[str]:
    reads = Counter(
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    )
    return {name for name, uses in Counter(names_of(nodes)).items() if uses == reads[name] + 1}


def _value(expression: ast.expr) -> Any:
    """None unless it is a constant. A float is none, since a board would round it differently."""
    if all(isinstance(node, _ARITHMETIC) for node in walk(expression)):
        value = eval(ast.unparse(expression))
        return None if isinstance(value, float) else value
    return None


def families_of(modules: Iterable[Nodes]) -> list[Nodes]:
    """Modules whose classes may inherit from each other, and so share private attributes."""
    families: list[tuple[set[str], set[str], Nodes]] = []
    for members in modules:
        classes = [node for node in members if isinstance(node, ast.ClassDef)]
        defines = {each.name for each in classes}
        extends = {name for each in classes for base in each.bases for name in names(base)}
        extends |= {a.name for a in members if isinstance(a, ast.alias) and a.asname}
        for other in [each for each in families if each[0] & extends or each[1] & defines]:
            families.remove(other)
            defines, extends, members = defines | other[0], extends | other[1], members + other[2]
        families.append((defines, extends, members))
    return [members for _, _, members in families]


def _shorten_private_names(family: Nodes, kept: set[str]) -> None:
    defined = {
        name
        for node in family
        if isinstance(node, DEFINITIONS) or isinstance(getattr(node, "ctx", None), ast.Store)
        if (name := getattr(node, _NAMING.get(type(node), ""), None)) and _private(name)
    }
    new = dict(zip(sorted(defined - kept), fresh("_", names_of(family)), strict=False))
    rename(family, new)


def _shorten_parameters(scope: ast.AST, keywords: set[str], hidden: bool) -> None:
    """Those of functions that only we call, unless some call anywhere gives that keyword."""
    for node in ast.iter_child_nodes(scope):
        inner = hidden or _private(getattr(node, "name", None) or "")
        if isinstance(node, Function | ast.Lambda):
            if inner:
                _shorten_parameters_of(node, keywords)
            inner = True
        _shorten_parameters(node, keywords, inner)


def _shorten_parameters_of(function: Function | ast.Lambda, keywords: set[str]) -> None:
    old = [each.arg for each in _parameters(function) if each.arg not in keywords]
    if not old:
        return
    body = walk(*function.body) if isinstance(function.body, list) else walk(function.body)
    unclear = {"self"}  # which MicroPython knows already
    for node in body:
        if isinstance(node, ast.Global):
            unclear.update(node.names)
        elif isinstance(node, (*DEFINITIONS, ast.alias)):
            unclear.update(names(node))
    old = [name for name in old if name not in unclear]
    new = dict(zip(old, fresh("_p", names(function)), strict=False))
    rename([*_parameters(function), *body], new, (ast.Name, ast.arg, ast.ExceptHandler))


def fresh(prefix: str, taken: Iterable[str]) -> Iterator[str]:
    used = set(taken)
    return (name for number in count() if (name := f"{prefix}{number}") not in used)
