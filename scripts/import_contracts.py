"""Two contracts that import-linter lacks: a list of what is allowed, and no cycles between single modules."""

import sys
from graphlib import CycleError, TopologicalSorter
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


class NoCycles(Contract):
    """No module below ``package`` reaches itself, not even inside a function or only for its types.

    The package's own ``__init__`` is left out: it gathers the public names, and loads them lazily.
    """

    package = fields.StringField()

    def check(self, graph: ImportGraph, verbose: bool, **kwargs: Any) -> ContractCheck:
        modules = graph.find_descendants(cast(str, self.package))
        imports = {it: graph.find_modules_directly_imported_by(it) & modules - {it} for it in sorted(modules)}
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            return ContractCheck(kept=False, metadata={"cycle": error.args[1][::-1]})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check: ContractCheck) -> None:
        output.print_error(" -> ".join(check.metadata["cycle"]))
