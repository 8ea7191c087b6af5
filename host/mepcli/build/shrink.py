"""Rewrites a board's modules to take less heap, where every name and constant has a price.

Public names and behaviour stay. A private name that cannot be shown to be safe is left alone.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from mepapp.platform import SettingsError

Function = ast.FunctionDef | ast.AsyncFunctionDef
Nodes = list[ast.AST]
Modules = dict[str, ast.Module]  # by dotted name, which for a package ends in .__init__

_KEPT = {"_time"}  # where a test puts its own clock
_BLIND = {"eval", "exec", "globals", "locals", "vars"}  # these reach names that we cannot follow
_ARITHMETIC = (ast.Constant, ast.Tuple, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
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
    """Fold private constants, and have all modules share a few short private names."""
    nodes = {name: walk(tree) for name, tree in modules.items()}
    for name in modules:
        for node in nodes[name]:
            if isinstance(node, ast.Name) and node.id in _BLIND:
                raise SettingsError(f"{name} uses {node.id}, which the build cannot follow")
    keywords = {word for each in nodes.values() for word in _keywords(each)}
    kept = _KEPT | keywords | {name for each in nodes.values() for name in _foreign(each)}
    for name, tree in modules.items():
        if _fold_constants(tree, nodes[name], kept, _is_internal(name)):
            nodes[name] = walk(tree)
    for family in _families(nodes.values()):
        _shorten_private_names(family, kept)
    for name, tree in modules.items():
        _shorten_parameters(tree, keywords, hidden=_is_internal(name))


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
    return _names(walk(tree))


def _names(nodes: Nodes) -> Iterator[str]:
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


def _rename(nodes: Nodes, new: dict[str, str], kinds: Any = tuple(_NAMING)) -> None:
    for node in nodes:
        if isinstance(node, (ast.Global, ast.Nonlocal)):
            node.names = [new.get(name, name) for name in node.names]
        elif isinstance(node, kinds):
            field = _NAMING[type(node)]
            setattr(node, field, new.get(getattr(node, field), getattr(node, field)))


def _is_internal(module: str) -> bool:
    """Only the library's names are offered to other programs."""
    return module.startswith("mepapp.")


def _private(name: str) -> bool:
    return len(name) > 1 and name[0] == "_" and name[1] != "_"


def _is_name(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name


class _Strip(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> Any:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        return node.orelse if _is_name(node.test, "TYPE_CHECKING") else node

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
        if isinstance(node, ast.Attribute) and not _is_name(node.value, "self"):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield from names(node)
        elif isinstance(node, ast.ClassDef) and node.bases:  # an exception is logged by name
            yield node.name


def _keywords(nodes: Nodes) -> Iterator[str]:
    yield from _strings(nodes)
    yield from (node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg)


def _fold_constants(tree: ast.Module, nodes: Nodes, kept: set[str], internal: bool) -> bool:
    """Put the value of each constant that no other module reads where it is read. True if any."""
    reads = Counter(
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    )
    bound_once = {name for name, uses in Counter(_names(nodes)).items() if uses == reads[name] + 1}
    known: dict[str, str] = {}

    class Fold(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> Any:
            return ast.parse(known[node.id], mode="eval").body if node.id in known else node

    for statement in list(tree.body):
        name = assigned(statement)
        foldable = name and (_private(name) or (internal and name.isupper()))
        if name and foldable and name in bound_once and name not in kept:
            value = Fold().visit(statement).value
            if all(isinstance(node, _ARITHMETIC) for node in walk(value)):
                result = eval(ast.unparse(value))
                if not isinstance(result, float):  # a board would round it differently
                    known[name] = repr(result)
                    tree.body.remove(statement)
    if known:
        Fold().visit(tree)
    return bool(known)


def _families(modules: Iterable[Nodes]) -> list[Nodes]:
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
        if isinstance(node, _DEFINITIONS) or isinstance(getattr(node, "ctx", None), ast.Store)
        if (name := getattr(node, _NAMING.get(type(node), ""), None)) and _private(name)
    }
    new = dict(zip(sorted(defined - kept), _fresh("_", _names(family)), strict=False))
    _rename(family, new)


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
        elif isinstance(node, (*_DEFINITIONS, ast.alias)):
            unclear.update(names(node))
    old = [name for name in old if name not in unclear]
    new = dict(zip(old, _fresh("_p", names(function)), strict=False))
    _rename([*_parameters(function), *body], new, (ast.Name, ast.arg, ast.ExceptHandler))


def _fresh(prefix: str, taken: Iterable[str]) -> Iterator[str]:
    used = set(taken)
    return (name for number in count() if (name := f"{prefix}{number}") not in used)
