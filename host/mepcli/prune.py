"""Cuts a third-party package down to the one module, and the parts, that the firmware uses.

The packages are pinned. If one differs from what is said of it here, the build fails.
"""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from mepapp.textfile import SettingsError

from . import shrink


@dataclass(frozen=True)
class Package:
    """`known` has expressions whose value follows from how we use the package."""

    name: str
    version: str
    parts: tuple[str, ...]  # its modules, each after those that it imports
    module: str  # what they become
    users: tuple[str, ...]  # the only modules of ours that touch it
    known: dict[str, Any]
    namesakes: tuple[str, ...] = ()  # attributes that they read, but never of its objects


MICRODOT = Package(
    "microdot",
    "2.7.0",
    parts=("microdot.microdot",),
    module="microdot",
    users=("mepapp.outputs.web.routes", "mepapp.outputs.web.server"),
    namesakes=(".run",),
    known={
        # The listener passes on a GET or a HEAD, without its query, headers or body.
        "'?' in self.path": False,
        "'Content-Length' in self.headers": False,
        "'Content-Type' in self.headers": False,
        "'Cookie' in self.headers": False,
        "content_length and content_length <= Request.max_body_length": False,
        "req.content_length > req.max_content_length": False,
        "method == 'OPTIONS' and self.options_handler": False,
        "isinstance(f, dict)": False,
        "self.default_options_handler": None,
        # Our routes are plain paths, and each returns a Response.
        "segment and segment[0] == '<'": False,
        "'name' not in segment": True,
        "isinstance(res, int)": False,
        "isinstance(res[0], int)": False,
        "isinstance(body, (dict, list))": False,
        # There are no hooks, error handlers, mounted applications or extensions.
        "self.get_request_handlers(req, 'before_request', False)": (),
        "self.get_request_handlers(req, 'after_request', True)": (),
        "self.get_request_handlers(req, 'after_error_request', True)": (),
        "req.after_request_handlers": (),
        "req and req.subapp and (status_code in req.subapp.error_handlers)": False,
        "status_code in self.error_handlers": False,
        "req.subapp and exc.__class__ in req.subapp.error_handlers": False,
        "exc.__class__ in self.error_handlers": False,
        "mro(exc.__class__)[1:]": (),
        "req and hasattr(req.g, '_vary')": False,
        "Request.G()": None,
        "self.debug and req": False,
    },
)

CHUMICRO_MQTT = Package(
    "chumicro-mqtt",
    "0.30.3",
    parts=("chumicro_mqtt._wire", "chumicro_mqtt.client"),
    module="chumicro_mqtt.client",
    users=("mepapp.outputs.mqtt.client",),
    known={
        # A client gets a connected socket and a clock, and is dropped once it has failed.
        "socket is None and transport_factory is None": False,
        "self._socket is None": False,
        "ticks is None": False,
        "self._self_heal_active()": False,
        "self.state == ProtocolState.AWAITING_TRANSPORT": False,
        # The options stay at their defaults, but for no second try at a message.
        "when_disconnected not in ('queue', 'raise')": False,
        "self._when_disconnected == 'raise'": False,
        "self._when_oversized == WhenOversized.DROP_SILENT": False,
        "self._when_oversized != WhenOversized.DISCONNECT": True,
        "WhenOversized.DROP_WITH_EVENT": "drop_with_event",
        "self._when_oversized == WhenOversized.DROP_WITH_EVENT": True,
        "entry.retry_count >= self._publish_retry_max": True,
        # Messages come by callback, and go with a QoS of 0 or 1.
        "self._inbound_queue is not None": False,
        "qos > 1": False,
        "will_qos > 1": False,
    },
)

PACKAGES = (MICRODOT, CHUMICRO_MQTT)
_PASSIVE_BASES = {"Exception", "dict"}
_ON_CPYTHON_ONLY = {"inspect", "orjson"}
_ON_MICROPYTHON = {"print_exception", "const"}


def prune(package: Package, parts: list[ast.Module], ours: shrink.Modules) -> ast.Module:
    top = package.module.split(".")[0]
    for name, module in ours.items():
        if name not in package.users and any(_imports(node, top) for node in ast.walk(module)):
            raise SettingsError(f"{name} imports {top}, which is pruned for other modules")
    body = [each for part in parts for each in part.body if not _imports(each, top)]
    settler = _Settle(package.known)
    tree: ast.Module = settler.visit(ast.Module(body, []))
    if unseen := set(package.known) - settler.seen:
        raise SettingsError(f"{package.name} has changed: it lacks `{min(unseen)}`")

    users = [ours[user] for user in package.users]
    wanted = {name for name in _reads(users) if name[0] == "."} - set(package.namesakes)
    for node in (node for user in users for node in ast.walk(user) if _imports(node, top)):
        if getattr(node, "module", None) != package.module:
            raise SettingsError(f"{package.name} is pruned for `from {package.module} import` only")
        wanted.update(shrink.names(node))
    _keep_what_is_reached(tree, wanted)
    _hide(tree, wanted)
    return tree


def _imports(node: ast.AST, top: str) -> bool:
    if isinstance(node, ast.Import):
        return any(alias.name.split(".")[0] == top for alias in node.names)
    return isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == top


class _Settle(ast.NodeTransformer):
    """Puts in what is known, and drops the code that then cannot run."""

    def __init__(self, known: dict[str, Any]) -> None:
        self._known = known
        self.seen: set[str] = set()

    def visit(self, node: ast.AST) -> Any:
        read = isinstance(node, ast.expr) and not isinstance(getattr(node, "ctx", 0), ast.Store)
        if read and (source := ast.unparse(node)) in self._known:
            self.seen.add(source)
            return ast.Constant(self._known[source])
        node = self.generic_visit(node)
        block = getattr(node, "body", []) if isinstance(node, ast.stmt | ast.ExceptHandler) else []
        for index, statement in enumerate(block):
            if isinstance(statement, ast.Return | ast.Raise | ast.Continue):
                if not any(isinstance(each, ast.Yield) for each in ast.walk(node)):
                    del block[index + 1 :]
                break
        return _simplified(node)


def _simplified(node: ast.AST) -> Any:
    match node:
        case ast.UnaryOp(op=ast.Not(), operand=ast.Constant(value=value)):
            return ast.Constant(not value)
        case ast.If(test=ast.Constant(value=value)):
            return node.body if value else node.orelse
        case ast.For(iter=ast.Constant(value=())):
            return node.orelse
        case ast.Call(func=ast.Name(id="const"), args=[value]):
            return value
        case ast.Try(body=[ast.Import() | ast.ImportFrom() as first, *_], handlers=[handler]):
            named = {getattr(first, "module", None), *shrink.names(first)}
            if named & _ON_CPYTHON_ONLY:
                return handler.body
            if named & _ON_MICROPYTHON:
                return node.body
    return node


def _reads(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """Each variable that is read as "name", and each attribute as ".name"."""
    for node in (node for each in nodes for node in ast.walk(each)):
        match node:
            case ast.Name(id=name, ctx=ast.Load()) | ast.AugAssign(target=ast.Name(id=name)):
                yield name
            case ast.Attribute(attr=name, ctx=ast.Load()):
                yield "." + name
            case ast.AugAssign(target=ast.Attribute(attr=name)):
                yield "." + name
            case ast.Call(func=ast.Name(id="getattr" | "hasattr"), args=[_, name, *_]):
                if not isinstance(name, ast.Constant):
                    raise SettingsError(f"the build cannot follow `{ast.unparse(node)}`")
                yield f".{name.value!s}"


def _keep_what_is_reached(tree: ast.Module, wanted: set[str]) -> None:
    """Start from what we read, and follow whatever that reads. Types are not told apart."""
    read, reached = set(wanted), set[ast.AST]()

    def follow(scope: ast.Module | ast.ClassDef) -> None:
        for statement in scope.body:
            name = _defines(statement)
            member = isinstance(scope, ast.ClassDef)
            if name and name[:2] != "__" and ("." + name if member else name) not in read:
                continue
            if isinstance(statement, ast.ClassDef):
                if {ast.unparse(base) for base in statement.bases} - _PASSIVE_BASES - classes:
                    raise SettingsError(f"the base of {name} may call any of its methods")
                read.update(_reads([*statement.bases, *statement.decorator_list]))
                follow(statement)
            elif statement not in reached:
                found = set(_reads([statement]))
                if member and not isinstance(statement, shrink.Function):
                    found |= {"." + each for each in found}  # a class's body reads its members
                read.update(found)
            reached.add(statement)

    classes = {each.name for each in tree.body if isinstance(each, ast.ClassDef)}
    before = -1
    while before < (before := len(reached)):
        follow(tree)
    tree.body = [each for each in tree.body if each in reached]
    for scope in (each for each in reached if isinstance(each, ast.ClassDef)):
        scope.body = [each for each in scope.body if each in reached]
    for function in (each for each in reached if isinstance(each, shrink.Function)):
        function.body = [each for each in function.body if not _unread_attribute(each, read)]


def _defines(statement: ast.stmt) -> str | None:
    match statement:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            return statement.name
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]):
            return alias.asname or alias.name
    return shrink.assigned(statement)


def _unread_attribute(statement: ast.stmt, read: set[str]) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Attribute(value=ast.Name(id="self"), attr=name)]):
            calls = any(isinstance(node, ast.Call | ast.Await) for node in ast.walk(statement))
            return "." + name not in read and not calls
    return False


def _hide(tree: ast.Module, wanted: set[str]) -> None:
    """Make private what only the module itself uses, so that `shrink` may fold or shorten it."""
    defined = {shrink.assigned(each) or getattr(each, "name", "_") for each in tree.body}
    shared = wanted | set(shrink.strings(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute | ast.keyword | ast.alias):
            shared.add(getattr(node, "attr", None) or getattr(node, "arg", None) or "")
        elif isinstance(node, ast.ClassDef) and node.bases:
            shared.add(node.name)
    taken = set(shrink.names(tree))
    hidden = {name for name in defined - shared if name[0] != "_" and "_" + name not in taken}
    shrink.rename(tree, {name: "_" + name for name in hidden})
