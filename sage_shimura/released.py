"""The modules that released pickles name, where their classes have moved since."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "theta": "paper",
    "theta.forms": "paper.forms",
    "theta.modules": "paper.modules",
    "theta.orders": "paper.orders",
    "twists": "tables",
    "twists.pieces": "tables.pieces",
    "twists.plan": "tables.plan",
    "twists.rows": "tables.rows",
    "twists.selection": "tables.selection",
    "twists.verify": "tables.verify",
}


class _Forwarder:
    """Imports an old name as a module that hands every look-up to the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != __package__ or old not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package="." not in old)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = import_module(f"{__package__}.{_MOVED[module.__name__.partition('.')[2]]}")
        vars(module)["__getattr__"] = lambda name: getattr(moved, name)


def forward_moved_modules() -> None:
    # First, or a folder of stale bytecode under an old name would be taken for the package.
    sys.meta_path.insert(0, _Forwarder())
