"""Gives the application's insides short names: its modules, functions, classes and attributes.

A board never frees a name, and near the 1,260th it wants 8 KB in one piece for more. So modules
share a few dozen short names. The library's names are public, and stay as they are.
"""

import ast
import asyncio
import builtins
import gc
import io
import json
import os
import socket
import struct
import sys
import time
import types
from collections.abc import Iterable, Iterator

from mepapp.platform import SettingsError

from . import shrink
from .shrink import Modules, Nodes

# The application may use a name of the runtime's for something of its own, which then keeps it.
_RUNTIME = (
    *(builtins, str, bytearray, list, dict, set, int, OSError, io.FileIO, io.StringIO, os, sys),
    *(asyncio, asyncio.Task, asyncio.Event, asyncio.Lock, socket, socket.socket),
    *(range, memoryview, types.GeneratorType, gc, json, struct, time),
)
# The same for a board's hardware. A test holds these against MicroPython's stubs.
HARDWARE_NAMES = {"pin", "pins", "put", "stop", "wrap"}
_ENTRIES = ("mepapp.__init__", "mepapp.start")  # which the loader imports


def shorten_module_names(modules: Modules) -> dict[str, str]:
    """Make each a module of the top level. Returns the new names, by the old."""
    inner = sorted(name for name in modules if shrink.is_internal(name) and name not in _ENTRIES)
    new = {name.removesuffix(".__init__"): f"_{number}" for number, name in enumerate(inner)}
    for name in filter(shrink.is_internal, modules):
        _Imports(name, new).visit(modules[name])
    for name in inner:
        modules[new[name.removesuffix(".__init__")]] = modules.pop(name)
    return new


def shorten_names(modules: Modules, others: Iterable[ast.Module]) -> dict[str, str]:
    """Each gets one short name, in all modules. Two share one only if no family has them both.

    A name stays if it is also in a text, or is a module's, the runtime's, or an attribute in the
    library or in `others`. Returns the new names, by the old.
    """
    nodes = {name: shrink.walk(tree) for name, tree in modules.items()}
    ours = [node for name in filter(shrink.is_internal, modules) for node in nodes[name]]
    theirs = shrink.walk(*others)
    theirs += [node for name in modules if not shrink.is_internal(name) for node in nodes[name]]
    kept = {"main"} | shrink.KEPT | HARDWARE_NAMES | set(shrink.texts_and_keywords(ours + theirs))
    kept |= {name for holder in _RUNTIME for name in dir(holder)}
    kept |= {word for name in modules for word in name.split(".")}
    kept |= {*_defined(theirs), *_attributes(theirs)} & {*_attributes(ours), *_defined(ours, True)}
    kept |= set(_imported_from_outside(ours))
    kept |= {node.name for node in ours if isinstance(node, ast.ClassDef) and node.bases}
    set_from_outside = {  # on an object whose family we cannot tell
        node.attr
        for node in ours
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if not shrink.is_name(node.value, "self")
    }
    families = [set(shrink.names_of(family)) for family in shrink.families_of(nodes.values())]
    new: dict[str, str] = {}
    for name in sorted(name for name in set(_defined(ours)) - kept if name[0] != "_"):
        having = [family for family in families if name in family or name in set_from_outside]
        new[name] = next(shrink.fresh("_", set().union(*having)))
        for family in having:
            family.add(new[name])
    shrink.rename(ours, new)
    return new


def _defined(nodes: Nodes, only_members: bool = False) -> Iterator[str]:
    """What classes and their objects have, and what modules have."""
    holders = (ast.ClassDef,) if only_members else (ast.ClassDef, ast.Module)
    for node in nodes:
        if isinstance(node, holders):
            for statement in node.body:
                if name := getattr(statement, "name", None) or shrink.assigned(statement):
                    yield name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] if shrink.is_name(node.value, "self") else ()


def _attributes(nodes: Nodes) -> Iterator[str]:
    return (node.attr for node in nodes if isinstance(node, ast.Attribute))


def _imported_from_outside(nodes: Nodes) -> Iterator[str]:
    for node in nodes:
        inside = isinstance(node, ast.ImportFrom) and (
            node.level or shrink.is_internal(f"{node.module}.")
        )
        if isinstance(node, ast.Import | ast.ImportFrom) and not inside:
            yield from (alias.name for alias in node.names)


class _Imports(ast.NodeTransformer):
    """Has one module's imports name the modules by their new names."""

    def __init__(self, module: str, new: dict[str, str]) -> None:
        self._module = module
        self._new = new

    def visit_Import(self, node: ast.Import) -> ast.Import:
        for alias in node.names:
            if alias.name in self._new:
                package, _, leaf = alias.name.rpartition(".")
                raise SettingsError(f"{self._module} must say: from {package} import {leaf}")
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        source = shrink.source_of(self._module, node)
        statements: list[ast.stmt] = [
            ast.Import([ast.alias(self._new[f"{source}.{alias.name}"], alias.asname or alias.name)])
            for alias in node.names
            if f"{source}.{alias.name}" in self._new
        ]
        if rest := [alias for alias in node.names if f"{source}.{alias.name}" not in self._new]:
            statements.append(ast.ImportFrom(self._new.get(source, source), rest, 0))
        return statements
