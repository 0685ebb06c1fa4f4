"""A user's policy file as a value, so that workers run exactly the code that was fingerprinted."""

import ast
import importlib.abc
import importlib.util
import linecache
import sys
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from vccsim.errors import PolicyError


@dataclass(frozen=True)
class PolicyFile:
    path: Path
    sources: dict[str, bytes]
    """By file name: the file itself, and the files beside it that it imports."""

    @classmethod
    def read(cls, path: Path) -> "PolicyFile":
        sources: dict[str, bytes] = {}
        pending = [path]
        while pending:
            file = pending.pop()
            if file.name not in sources:
                try:
                    sources[file.name] = file.read_bytes()
                except OSError as error:
                    raise PolicyError(f"{file} cannot be read: {error.strerror}") from None
                pending += _imported_neighbours(file, sources[file.name])
        return cls(path, sources)

    def execute(self) -> ModuleType:
        """Run the code afresh, so that no module-level state passes from one repeat to the next."""
        sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _Neighbours)]
        neighbours = _Neighbours(self)
        sys.meta_path.insert(0, neighbours)
        for name in neighbours.names:
            sys.modules.pop(name, None)
        name = f"vccsim_policy_{self.path.stem}"
        module = sys.modules[name] = importlib.util.module_from_spec(neighbours.spec(name, self.path))
        neighbours.exec_module(module)
        return module


class _Neighbours(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports a policy file's neighbours from their stored text."""

    def __init__(self, file: PolicyFile) -> None:
        self._file = file
        self.names = {Path(name).stem for name in file.sources if name != file.path.name}

    def spec(self, name: str, path: Path) -> ModuleSpec:
        spec = ModuleSpec(name, self, origin=str(path))
        spec.has_location = True
        return spec

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.spec(fullname, self._file.path.with_name(f"{fullname}.py")) if fullname in self.names else None

    def exec_module(self, module: ModuleType) -> None:
        path = str(module.__file__)
        source = self._file.sources[Path(path).name]
        code = compile(source, path, "exec", dont_inherit=True)
        # Tracebacks can then quote the code on a worker that does not have the file.
        linecache.cache[path] = len(source), None, importlib.util.decode_source(source).splitlines(True), path
        exec(code, module.__dict__)


def _imported_neighbours(file: Path, source: bytes) -> list[Path]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return []  # running the file reports it, with the line
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module}
    paths = {name: file.with_name(f"{name}.py") for name in sorted(names - sys.stdlib_module_names)}
    return [path for name, path in paths.items() if path.is_file() and not _loaded_from_elsewhere(name)]


def _loaded_from_elsewhere(name: str) -> bool:
    """A neighbour called numpy.py must not replace the package that the simulator is using."""
    return hasattr(sys.modules.get(name), "__path__")
