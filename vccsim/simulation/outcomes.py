"""How a replica or a task ends. Plain ints, since the engine compares them for every event."""

SUCCESS = 0
# Failures, the one that came closest to success first. A failed task takes the first among its replicas'.
LATE_RESULT = 1
TASK_VEHICLE_LOST = 2
SERVER_LOST = 3
DROPPED = 4
UNFINISHED = 5
REJECTED = 6
WITHDRAWN = 7
# Tasks only.
NO_REPLICAS = 8
NO_CANDIDATES = 9
LATE_UPLOAD = 10

NAMES = (
    "success",
    "late_result",
    "task_vehicle_lost",
    "server_lost",
    "dropped",
    "unfinished",
    "rejected",
    "withdrawn",
    "no_replicas",
    "no_candidates",
    "late_upload",
)
TASK_FAILURES = tuple(code for code in range(1, len(NAMES)) if code != WITHDRAWN)
