"""A contract for import-linter: a subpackage is used only through what its `__init__` lists."""

from importlinter import Contract, ContractCheck, output

GROUPS = {f"locc_analysis.{name}" for name in ("running", "finding", "proving", "reporting")}
WHOLE_MODULES = {
    "locc_circuits.model.moves",
    "locc_circuits.protocols.formulas",
    "locc_circuits.diagrams.graphics.style",
}


def subpackage(module):
    parts = module.split(".")
    return ".".join(parts[: 3 if ".".join(parts[:2]) in GROUPS else 2])


class ThroughInit(Contract):
    def check(self, graph, verbose):
        faults = [
            f"{importer} -> {module}"
            for module in sorted(graph.modules)
            if module != subpackage(module) and module not in WHOLE_MODULES
            for importer in graph.find_modules_that_directly_import(module)
            if subpackage(importer) != subpackage(module)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
