"""Runs what a result folder still lacks of a plan."""

from contextlib import closing
from pathlib import Path

from vccsim.errors import VccsimError
from vccsim.experiments import workers
from vccsim.experiments.cluster import run_on_cluster
from vccsim.experiments.folder import claimed, default_folder
from vccsim.experiments.plan import Plan
from vccsim.experiments.progress import Progress
from vccsim.experiments.results import Results
from vccsim.experiments.unit import Unit


def run_plan(
    plan: Plan,
    out: Path | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    if jobs is not None and jobs < 1:
        raise VccsimError(f"jobs must be 1 or more, got {jobs}")
    progress, path = progress or Progress(), out or default_folder(plan)
    units = [Unit(point, repeat) for point in plan.points for repeat in range(point.scenario.repeats)]
    with claimed(path, plan, progress.notify) as folder:
        missing, count = [unit for unit in units if not folder.has(unit)], 0
        progress.begin(plan.scenario.name, len(missing), len(units) - len(missing))
        if scheduler and missing:
            finished = run_on_cluster(missing, folder.new_draft, scheduler, progress.notify)
        elif len(missing) > 1 and (cores := jobs or workers.available_cores()) > 1:
            finished = workers.run_in_pool(missing, folder.new_draft, min(cores, len(missing)))
        else:
            finished = workers.run_here(missing, folder.new_draft, lambda part: progress.advance(count + part))
        try:
            with closing(finished):
                for count, (unit, draft) in enumerate(finished, 1):
                    folder.commit(unit, draft)
                    progress.advance(count)
        finally:
            progress.end()
        everything = Results(path)
        everything.write_tables()
    if (surplus := len(everything.units) - len(units)) <= 0:
        return everything
    progress.notify(f"{path} also holds {surplus} units from earlier commands; its CSV files include them")
    return Results(path, only={point.id: point.scenario.repeats for point in plan.points})
