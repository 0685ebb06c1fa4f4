"""The result folder while it is written: one writer, whole units only, never another experiment's."""

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from vccsim.errors import ResultsError
from vccsim.experiments.files import move_into_place, read_json, replacing, write_json, writing_to
from vccsim.experiments.identity import digest_of, package_versions
from vccsim.experiments.plan import Plan
from vccsim.experiments.tables import TABLES
from vccsim.experiments.unit import RECORD, Unit
from vccsim.text import file_name

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_CSV_FILES = ("summary.csv", "by_rsu.csv", "by_class.csv", "comparison.csv", "differences.csv")
_OWN_NAMES = (*TABLES, *_CSV_FILES, "units", "roads", "reward_and_regret.png", "sweep.png")
_ELSEWHERE = "Name another folder with --out, or leave --out out to get a new one"


def default_folder(plan: Plan) -> Path:
    """The same command finds the same folder again, and a changed experiment gets its own."""
    return Path("results", "runs", f"{file_name(plan.scenario.name)}-{digest_of(plan.identity)[:8]}")


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise ResultsError(f"{folder}: not a result folder; it has no {MANIFEST}")
    manifest = read_json(folder / MANIFEST)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int):
        raise ResultsError(f"{folder / MANIFEST}: not the manifest of a vccsim result folder")
    if version > FORMAT_VERSION:
        raise ResultsError(f"{folder}: has result format {version}, and this vccsim reads {FORMAT_VERSION}; upgrade it")
    if missing := {"scenario", "trace", "packages", "swept", "identity", "policy_code", "points"} - manifest.keys():
        raise ResultsError(f"{folder / MANIFEST}: damaged; it lacks {', '.join(sorted(missing))}")
    return dict(manifest)


@contextmanager
def claimed(path: Path, plan: Plan, notify: Callable[[str], None]) -> Iterator["ResultFolder"]:
    """The folder, locked against other processes, with the plan in its manifest."""
    if path.exists() and not path.is_dir():
        raise ResultsError(f"{path}: is a file, not a folder. {_ELSEWHERE}")
    lock = FileLock(path / ".lock")
    with writing_to(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            notify(f"Waiting for another process that is writing to {path}")
            lock.acquire()
        folder = ResultFolder(path)
        try:
            folder.begin(plan)
            yield folder
        finally:
            shutil.rmtree(folder.drafts, ignore_errors=True)
            lock.release()


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.drafts = self.path / ".drafts"

    def begin(self, plan: Plan) -> None:
        points: dict[str, dict[str, Any]] = {
            point.id: {
                "id": point.id,
                "repeats": point.scenario.repeats,
                "fingerprint": digest_of(point.identity),
            }
            | point.details
            for point in plan.points
        }
        earlier = self._earlier_manifest(plan)
        for old in earlier.get("points", ()):
            new = points.setdefault(old["id"], old)
            if new["fingerprint"] != old["fingerprint"]:
                raise self._other_experiment([f"the trace, policy code or settings of the point {old['values']}"])
            new["repeats"] = max(new["repeats"], old["repeats"])
        manifest = {
            "format_version": FORMAT_VERSION,
            "scenario": plan.scenario.model_dump(mode="json"),
            "seeds": {
                "seed": plan.scenario.seed,
                "repeats": list(range(max(p["repeats"] for p in points.values()))),
            },
            "packages": package_versions(),
            "trace": plan.points[0].details["trace"]
            | {"synthetic": any(p["trace"]["synthetic"] for p in points.values())},
            "swept": plan.swept,
            "identity": plan.identity,
            "policy_code": earlier.get("policy_code", {}) | plan.policy_code,
            "points": list(points.values()),
        }
        write_json(self.path / MANIFEST, manifest)
        shutil.rmtree(self.drafts, ignore_errors=True)
        self.drafts.mkdir(exist_ok=True)
        for name, columns in plan.roads.items():
            with replacing(self.path / "roads" / f"{name}.parquet") as draft:
                pq.write_table(pa.table(columns), draft, use_dictionary=False)

    def _earlier_manifest(self, plan: Plan) -> dict[str, Any]:
        if not (self.path / MANIFEST).exists():
            if taken := [name for name in _OWN_NAMES if (self.path / name).exists()]:
                raise ResultsError(f"{self.path}: already holds {taken[0]}, but no {MANIFEST}. {_ELSEWHERE}")
            return {}
        manifest = read_manifest(self.path)
        if not any(self.path.glob("units/*.json")) and not any(self.path.glob("*/*-*.parquet")):
            return {}  # nothing was finished, so nothing can be lost or mixed
        old = manifest["identity"] | {f"packages.{name}": version for name, version in manifest["packages"].items()}
        new = plan.identity
        if changed := [key for key in sorted(old.keys() | new.keys()) if old.get(key) != new.get(key)]:
            raise self._other_experiment(changed)
        if edited := [use for use, code in plan.policy_code.items() if manifest["policy_code"].get(use, code) != code]:
            raise self._other_experiment([f"the code of {use}" for use in edited])
        return manifest

    def _other_experiment(self, changed: list[str]) -> ResultsError:
        listed = ", ".join(changed[:6]) + (", ..." if len(changed) > 6 else "")
        return ResultsError(
            f"{self.path} holds the results of another experiment; it differs in {listed}. {_ELSEWHERE}"
        )

    def has(self, unit: Unit) -> bool:
        """Whether the unit is finished and its files are still whole."""
        try:
            sizes = read_json(self.path / "units" / f"{unit.name}.json")["file_bytes"]
            return all((self.path / table / f"{unit.name}.parquet").stat().st_size == n for table, n in sizes.items())
        except (ResultsError, OSError, KeyError, TypeError):
            return False

    def new_draft(self) -> Path:
        """A name that no straggling worker of an earlier process can know."""
        return self.drafts / uuid.uuid4().hex

    def commit(self, unit: Unit, draft: Path) -> None:
        """The record goes last: a unit counts as finished once that is in place."""
        targets = {file: self.path / file.stem / f"{unit.name}.parquet" for file in draft.glob("*.parquet")}
        targets[draft / RECORD] = self.path / "units" / f"{unit.name}.json"
        for file, target in targets.items():
            target.parent.mkdir(exist_ok=True)
            move_into_place(file, target)
        draft.rmdir()
