"""A unit's Parquet files, written block by block."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vccsim.arrays import Ints, joined
from vccsim.experiments.storage.unit_record import table_file
from vccsim.scenario.grid import Cell
from vccsim.scenario.servers import KINDS
from vccsim.simulation import outcomes
from vccsim.simulation.measurement.monitor import SMALL_TABLES
from vccsim.simulation.measurement.records import Records, ReplicaRecords, TaskRecords
from vccsim.simulation.world.world import World

RECORD_TABLES = ("tasks", "replicas")
TABLES = (*RECORD_TABLES, *SMALL_TABLES, "beliefs", "candidates", "traffic")
_TASKS_AT_ONCE = 8000  # each write has a cost of its own, in time and on disk
_FEW_VALUES = {"repeat", "rsu", "budget", "candidates", "replicas", "server_rsu", "task_rsu"}


class UnitTables:
    """The tables of one policy, or with no label those that all share. Rows start with the keys of the unit."""

    def __init__(self, folder: Path, unit: str, label: str | None, values: Mapping[str, Cell], world: World) -> None:
        self._folder, self._unit, self._label, self.values, self._world = folder, unit, label, values, world
        self._writers: dict[str, Any] = {}
        self._unwritten: list[tuple[TaskRecords, ReplicaRecords]] = []

    def add_records(self, records: Records) -> None:
        self._unwritten.append((records.tasks, records.replicas))
        if sum(len(tasks.task) for tasks, _ in self._unwritten) >= _TASKS_AT_ONCE:
            self._write_records()

    def _write_records(self) -> None:
        world, unwritten, self._unwritten = self._world, self._unwritten, []
        tasks, replicas = (vars(joined(parts)) for parts in zip(*unwritten, strict=True))
        tasks["task_class"] = _text(tasks["task_class"], world.scenario.tasks.class_names)
        tasks["task_vehicle"], replicas["vehicle"] = map(self.vehicles, (tasks["task_vehicle"], replicas["vehicle"]))
        tasks["task_group"], replicas["group"] = (
            _text(g, world.group_names) for g in (tasks["task_group"], replicas["group"])
        )
        replicas["kind"] = _text(replicas["kind"], KINDS)
        replicas["success"] = pa.array(replicas["success"], mask=replicas["outcome"] == outcomes.WITHDRAWN)
        for name, columns in (("tasks", tasks), ("replicas", replicas)):
            self.add(name, columns | {"outcome": _text(columns["outcome"], outcomes.NAMES)})

    def vehicles(self, numbers: Ints) -> Any:
        seen = np.zeros(len(self._world.vehicle_ids), bool)
        seen[numbers] = True
        return _text((seen.cumsum() - 1)[numbers], self._world.vehicle_ids[seen].tolist())

    def add(self, name: str, columns: Mapping[str, Any]) -> None:
        rows, label = len(next(iter(columns.values()))), self._label
        keys = {**self.values, **({} if label is None else {"policy": label}), "repeat": self._world.repeat}
        same = np.zeros(rows, np.int32)
        constants = {k: _text(same, [v]) if isinstance(v, str) else np.full(rows, v) for k, v in keys.items()}
        table = pa.table(constants | dict(columns))
        if name not in self._writers:
            coded = [f.name for f in table.schema if pa.types.is_dictionary(f.type) or f.name in {*keys, *_FEW_VALUES}]
            self._path(name).parent.mkdir(exist_ok=True)
            # Without Arrow's own schema, coded text reads back as plain strings and not as categories.
            self._writers[name] = pq.ParquetWriter(
                self._path(name),
                table.schema,
                use_dictionary=coded,
                write_statistics=["policy", "task", "time", "start"],
                store_schema=False,
            )
            self._writers[name].add_key_value_metadata({"trace": self._world.layout.trace.info.name})
        self._writers[name].write_table(table)

    def close(self) -> dict[str, int]:
        """Returns the size of each table's file."""
        if self._unwritten:
            self._write_records()
        for writer in self._writers.values():
            writer.close()
        return {name: self._path(name).stat().st_size for name in sorted(self._writers)}

    def _path(self, name: str) -> Path:
        return self._folder / table_file(name, self._unit, self._label)


def _text(codes: Ints, names: Sequence[str]) -> Any:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(names, pa.string()), safe=False)
