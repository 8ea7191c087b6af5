"""A contract for import-linter: what lasts in a board's heap does not load code on demand.

Which modules are which follows from the imports themselves, as it does for the build.
"""

import importlib

from importlinter import Contract, ContractCheck, output

from mepcli.build import dist, imports

_PLATFORM = "mepapp.platform"


class OnDemandContract(Contract):
    def check(self, graph, verbose):
        # The graph does not tell whether an import lies in a scope.
        found = violations(dist._modules(importlib.import_module("mepapp")))
        return ContractCheck(kept=not found, metadata={"imports": found})

    def render_broken_contract(self, check):
        output.print_error("These keep code on demand in the heap. Move each into a scope:")
        for each in check.metadata["imports"]:
            output.print_error(f"- {each.importer} -> {each.module} (l.{each.line})", bold=False)


def violations(modules):
    every = imports.find(modules)
    lasting, named = imports.lasting(every), _without_packages(every)
    # The platform serves all parts: what one needs seldom, another may need all the time.
    own = [e for e in named if _PLATFORM in e.importer or _PLATFORM not in e.module]
    on_demand = _on_demand(own, lasting)
    return sorted(
        each
        for each in every
        if each.module in on_demand and not each.in_scope
        if each.importer in lasting or (each.importer in imports.WIRING and each.in_function)
        # The wiring also starts the other stages, which have the heap to themselves.
        if each.importer in lasting or each.module in lasting
    )


def _on_demand(named, lasting):
    """What the run stage imports in a scope, and what that code in turn imports only if needed."""
    found = {each.module for each in named if each.in_scope and each.importer in lasting}
    while more := {
        each.module
        for each in named
        if each.importer in found and each.in_function and each.importer not in imports.WIRING
    }.difference(found):
        found |= more
    return found


def _without_packages(every):
    """A package that only lies on the way to a module is not thereby on demand."""
    on_the_way = {(each.importer, each.line, each.module.rpartition(".")[0]) for each in every}
    return [each for each in every if (each.importer, each.line, each.module) not in on_the_way]
