"""A contract for import-linter, whose own contracts list what is forbidden and not what is allowed."""

import sys
from typing import Any, cast

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output


class OnlyImports(Contract):
    """A package or module reaches only itself, the standard library and ``allowed``, even indirectly."""

    package = fields.StringField()
    allowed = fields.ListField(subfield=fields.StringField())

    def check(self, graph: ImportGraph, verbose: bool, **kwargs: Any) -> ContractCheck:
        package = cast(str, self.package)
        if package not in graph.modules:
            return ContractCheck(kept=False, metadata={"faults": [f"{package} does not exist"]})
        allowed = (package, *cast(list[str], self.allowed), *sys.stdlib_module_names)
        faults = [
            " -> ".join(graph.find_shortest_chain(module, reached) or ())
            for module in sorted({package} | graph.find_descendants(package))
            for reached in sorted(graph.find_upstream_modules(module))
            if not any(f"{reached}.".startswith(f"{name}.") for name in allowed)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault)
