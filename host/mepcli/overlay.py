"""Moves seldom used functions out of a board's heap, into modules that `mep.overlays` loads.

What is listed changes only memory and speed. A load takes an RP2040 some 20 ms, so list nothing
that each polling cycle calls, and no task that runs for ever. It also takes a fifth of the stack,
so list nothing that runs deep down: within an exchange, or in the M-Bus decoder.
"""

import ast
import copy
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib.util import resolve_name

from mepapp.textfile import SettingsError

from . import shrink
from .shrink import Function

# For each module, its overlays. Each is the functions that are used at about the same time.
SELDOM = {
    "mep.channel": [
        "Channel.__init__ *._negotiate *._probe *._new_session",
        "*.answers *._try_other_key_type *.describe",
    ],
    "mep.client": ["*.write *.send_write *._read_last"],
    "mep.description": [
        "*.dimensions *.selection *.scale *.energy_scale *.rollover_wh *._required_section"
        " *._unit_from_et55 *._find_*"
    ],
    "mep.history.channels": ["*"],
    "mep.history.data_set": ["*"],
    "mep.history.logs": ["*"],
    "mep.history.profile": ["*"],
    "mep.history.quality": ["*"],
    "mep.history.ring": ["*"],
    "mep.keys": ["parse_key"],
    "mep.mbus.bus": ["*"],
    "mep.mbus.data_types": ["*"],
    "mep.mbus.reads": ["*"],
    "mep.meter": ["attach *.__init__ *._replaced", "*.read *.demands *.profile *.transact"],
    "mep.peripheral.deltas": ["*"],
    "mep.peripheral.device": [
        "*.__init__ *._establish *._arm_deltas",
        "*._serve* *._scheduled_post",
    ],
    "mep.peripheral.handlers": ["*"],
    "mep.peripheral.posts": ["*"],
    "mep.peripheral.registration": ["*"],
    "mep.peripheral.requests": ["*"],
    "mep.port": ["Port.__init__ *._identify *.response_table"],
    "mep.procedures": ["*"],
    "mep.quantities": ["quantities by_source _nth"],
    "mep.tables.registers": ["*.__init__ blocks *.factor demand_name *_fields _best_source"],
    "mep.transactions": ["*"],
    "mepapp.app": ["attach *.__init__ *.__aenter__ *._wanted"],
    "mepapp.guard": ["*._judge"],
    "mepapp.history.bars": ["*.series"],
    "mepapp.history.plots": ["*.__init__ *._begin *._fetch *._at* _standstill _best_data_set"],
    "mepapp.history.sub_meters": ["*"],
    "mepapp.outputs.mqtt.connection": ["*.__init__"],
    "mepapp.outputs.mqtt.entities": ["*"],
    "mepapp.outputs.mqtt.naming": ["*.__init__ fingerprint"],
    "mepapp.outputs.mqtt.transport": ["trust _load_authorities connect _reach"],
    "mepapp.outputs.mqtt.url": ["*"],
    "mepapp.outputs.web.dabbler": ["*"],
    "mepapp.outputs.web.listener": ["*.read_head *.read_body"],
    "mepapp.outputs.web.metrics": ["*"],
    "mepapp.outputs.web.routes": [
        "Site.__init__ *._page *._bars *._recent *._stream *._metrics *._dabbler"
    ],
    "mepapp.poller": ["*.__init__ *._catch_up"],
    "mepapp.recovery": ["*.failed *._search *._cycle"],
    "mepapp.settings": ["*.__init__ *.pins *.check_* load"],
    "mepapp.setup.gate": ["*"],
    "mepapp.setup.owner": ["*"],
    "mepapp.setup.room": ["*"],
    "mepapp.state": ["message_text *.add_event"],
    "mepapp.store": ["*"],
    "mepapp.textfile": ["*"],
    "mepapp.uplink.ledger": ["*.__init__"],
    "mepapp.uplink.service": ["start _unique_id Uplink.__init__"],
    "microdot": ["*.create *._safe_readline _Request.__init__ *.compile *.find_route *.dispatch_*"],
    "chumicro_mqtt.client": [
        "MQTTClient.__init__ *.connect *._handle_connack *._enqueue_connect_packet"
        " *._replay_subscriptions *._parse_connack *._parse_suback _encode_connect"
        " _encode_subscribe",
        "*._enter_drain_path *._enter_oversized_drain *._maybe_finish_oversized *._parse_publish"
        " *._handle_oversized *._publish_disconnected",
    ],
}

_PLAIN = Function | ast.ClassDef | ast.Assign | ast.Import | ast.ImportFrom | ast.Expr
_SMALLEST = 20  # nodes in a function that is larger than its stub
_SHORTENED = re.compile(r"_\d+")  # a private name that `shrink` found no other module to use


@dataclass
class Overlay:
    module: str
    functions: list[Function]


def choose(modules: shrink.Modules, seldom: dict[str, list[str]] = SELDOM) -> list[Overlay]:
    """Find what is listed, while it still has its name."""
    overlays = []
    for module in sorted(seldom.keys() & modules.keys()):
        left = list(functions(modules[module]))
        for patterns in seldom[module]:
            listed = [f for name, f in left if any(fnmatchcase(name, p) for p in patterns.split())]
            left = [(name, function) for name, function in left if function not in listed]
            overlays.append(Overlay(module, listed))
    return overlays


def functions(tree: ast.Module) -> Iterator[tuple[str, Function]]:
    for statement in tree.body:
        if isinstance(statement, Function):
            yield statement.name, statement
        elif isinstance(statement, ast.ClassDef):
            methods = (each for each in statement.body if isinstance(each, Function))
            yield from ((f"{statement.name}.{each.name}", each) for each in methods)


def split(modules: shrink.Modules, overlays: list[Overlay]) -> shrink.Modules:
    """Put stubs in `modules`, and return the modules that hold what they stand for."""
    made: shrink.Modules = {}
    lent = defaultdict[str, set[str]](set)  # what a module's overlays so far import from it
    for number, overlay in enumerate(overlays):
        tree, name = modules[overlay.module], f"_o{number}"
        if clash := [each for each in shrink.names(tree) if re.fullmatch(r"_f\d+|FUNCTIONS", each)]:
            raise SettingsError(f"{overlay.module} has the name {clash[0]}, which the build needs")
        chosen = _movable(overlay.functions, tree)
        if moved := _move(chosen, tree, name, lent[overlay.module]):
            made[name] = _module(moved, overlay.module, tree)
            lent[overlay.module] |= _read(made[name])
    return made


def _move(chosen: list[Function], tree: ast.Module, overlay: str, lent: set[str]) -> list[ast.stmt]:
    """A private function that nothing left behind mentions needs no stub."""
    inside = {id(node) for f in chosen for part in (f.args, *f.body) for node in ast.walk(part)}
    outside = {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in inside}
    # What is too small to move stays, and may call any of them.
    small = [each for each in chosen if sum(map(_is_code, ast.walk(each))) < _SMALLEST]
    outside |= {name for each in small for statement in each.body for name in _read(statement)}
    outside |= lent
    moved: list[ast.stmt] = []
    stubs = 0
    for function in chosen:
        unshared = _SHORTENED.fullmatch(function.name) and function.name not in outside
        if unshared and function in tree.body and not function.decorator_list:
            tree.body.remove(function)
            moved.append(function)
        elif function not in small:
            body = copy.copy(function)
            body.name, body.decorator_list = f"_f{stubs}", []
            moved.append(body)
            _make_stub(function, overlay, stubs)
            stubs += 1
    if stubs and "_overlay" not in {each for s in tree.body[:1] for each in shrink.names(s)}:
        tree.body[:0] = ast.parse("from mep.overlays import functions as _overlay").body
    listing = "".join(f"_f{index}," for index in range(stubs))
    return moved and moved + ast.parse(f"FUNCTIONS = ({listing})").body


def _make_stub(function: Function, overlay: str, index: int) -> None:
    """It is never `async`: it returns the coroutine, which MicroPython cannot tell apart."""
    source = f"def f(*_p0, **_p1): return _overlay({overlay!r})[{index}](*_p0, **_p1)"
    stub = ast.parse(source).body[0]
    assert isinstance(stub, ast.FunctionDef)
    function.args, function.body = stub.args, stub.body
    function.__class__ = ast.FunctionDef


def _module(body: list[ast.stmt], parent: str, tree: ast.Module) -> ast.Module:
    made = ast.Module(body, [])
    for node in ast.walk(made):
        if isinstance(node, ast.ImportFrom) and node.level:
            relative = "." * node.level + (node.module or "")
            node.module, node.level = resolve_name(relative, parent.rpartition(".")[0]), 0
    needed = _read(made) & _bound(tree.body)
    if needed:
        source = f"from {parent.removesuffix('.__init__')} import {', '.join(sorted(needed))}"
        made.body[:0] = ast.parse(source).body
    return made


def _movable(listed: list[Function], tree: ast.Module) -> list[Function]:
    """An overlay has its own copy of the module's names, no class around it, and no memory."""
    unsteady = {"super", "__class__", "__name__", "__file__", "micropython"}
    unsteady |= {name for n in ast.walk(tree) if isinstance(n, ast.Global) for name in n.names}
    for statement in tree.body:
        if not isinstance(statement, _PLAIN):  # what it binds may be bound or not
            unsteady |= set(shrink.names(statement))
    steady = _bound(tree.body) - _members(tree)

    def plain(default: ast.AST) -> bool:
        if isinstance(default, ast.Attribute):
            return plain(default.value)
        return (
            default.id in steady
            if isinstance(default, ast.Name)
            else isinstance(default, ast.Constant)
        )

    return [
        each
        for each in listed
        if not _read(each) & unsteady
        and all(map(plain, filter(None, each.args.defaults + each.args.kw_defaults)))
    ]


def _members(tree: ast.Module) -> set[str]:
    return {name for c in tree.body if isinstance(c, ast.ClassDef) for name in _bound(c.body)}


def _bound(body: list[ast.stmt]) -> set[str]:
    bound = set()
    for statement in body:
        if isinstance(statement, Function | ast.ClassDef):
            bound.add(statement.name)
        elif isinstance(statement, ast.Import | ast.ImportFrom):
            bound |= {alias.asname or alias.name.split(".")[0] for alias in statement.names}
        elif isinstance(statement, ast.Assign):
            bound |= {name for target in statement.targets for name in _read(target)}
    return bound


def _read(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _is_code(node: ast.AST) -> bool:
    return isinstance(node, ast.stmt | ast.expr)
