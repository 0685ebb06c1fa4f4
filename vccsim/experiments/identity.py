"""What makes two units parts of the same experiment."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import vccsim.version
from vccsim.scenario.overrides import ALTERNATIVES, key_path, numbered_path
from vccsim.scenario.settings import Scenario

_RESULT_LIBRARIES = ("numpy", "simpy", "pyproj", "shapely")
_RESULT_PACKAGES = ("scenario", "mobility", "network", "policies", "simulation", "experiments")


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def _installed() -> dict[str, str]:
    root = Path(vccsim.version.__file__).parent
    files = sorted(file for package in _RESULT_PACKAGES for file in (root / package).rglob("*.py"))
    # The version number alone would miss edits in a checkout.
    code = hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()
    return {"vccsim_code": code[:16], **{name: version(name) for name in _RESULT_LIBRARIES}}


def package_versions() -> dict[str, str]:
    """Of everything whose change could change a result."""
    return {"vccsim": vccsim.version.__version__, **_installed()}


def point_identity(scenario: Scenario, trace_digest: str, code_digests: Mapping[str, str]) -> dict[str, Any]:
    """By dotted key, all that decides a point's results: its settings, with digests in place of paths."""
    settings = scenario.model_dump(mode="json", exclude={"repeats", "sweep"})
    if scenario.trace.path:
        settings["trace"]["path"] = trace_digest
    for entry, given in zip(settings["policies"], scenario.policies, strict=True):
        # As text, since to a user's constructor even null or [] may differ from leaving an option out.
        entry |= {option: json.dumps(entry[option]) for option in given.options}
        entry["use"] = {"name": Path(given.use).name, "code": code_digests[given.use]}
    return dict(_flattened(settings | {"packages": package_versions()}, ""))


def _flattened(settings: dict[str, Any] | list[Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items() if isinstance(settings, dict) else enumerate(settings):
        if isinstance(value, dict | list):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            # 1 and 1.0 are the same setting.
            yield f"{prefix}{key}", int(value) if isinstance(value, float) and value.is_integer() else value


def unswept(identity: Mapping[str, Any], scenario: Scenario, swept: Iterable[str]) -> dict[str, Any]:
    """The part of a point's identity that the swept keys leave alone."""
    settings, decided = scenario.model_dump(mode="json"), []
    for key in swept:
        path = numbered_path(settings, key_path(key.removesuffix(".*")))
        decided.append(path)
        if path[0] == "policies" and path[2:] == ("use",):
            decided.append((*path[:2], "label"))
        if path[:2] in ALTERNATIVES:
            decided.append((path[0], ALTERNATIVES[path[:2]]))
    prefixes = tuple(f"{'.'.join(path)}." for path in decided)
    return {key: value for key, value in identity.items() if not f"{key}.".startswith(prefixes)}
