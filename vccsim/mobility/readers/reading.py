"""Read a cab trace or a plain table."""

import hashlib
import io
from pathlib import Path

import numpy as np
import pandas as pd

from vccsim.mobility.fixes import Fixes, RawTrace, Tally
from vccsim.mobility.readers.archives import members
from vccsim.scenario.trace_source import TraceSource


def read_fixes(path: Path, files: list[Path], source: TraceSource) -> RawTrace:
    frames, digests, cabs = [], [], False
    for member in members(path, files):
        data = io.BytesIO(member.read(1 << 30))
        if member.name.name.startswith("new_"):
            cabs = True
            frame = pd.read_csv(data, sep=" ", names=["y", "x", "occupied", "time"])
            frames.append(frame.assign(vehicle=member.name.stem[4:]))
        elif len(files) == 1 and not cabs:
            frames.append(pd.read_parquet(data) if member.head[:4] == b"PAR1" else pd.read_csv(data))
        digests.append(member.finish())
    table = pd.concat(frames).rename(columns={"lon": "x", "lat": "y", "longitude": "x", "latitude": "y"})
    codes, ids = pd.factorize(table["vehicle"].astype(str), sort=True)
    time, x, y = (table[name].to_numpy(float) for name in ("time", "x", "y"))
    fixes = Fixes(list(ids), codes.astype(np.int32), time, x, y).select(np.lexsort((time, codes)))
    digest = hashlib.sha256(b"".join(sorted(digests))).hexdigest()
    coordinates = source.coordinates or ("geographic" if cabs else "planar")
    return RawTrace(path.name, "cabspotting" if cabs else "table", digest, fixes, coordinates, Tally())
