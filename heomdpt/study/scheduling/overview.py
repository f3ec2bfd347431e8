"""A plan as text for people."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from heomdpt.data.generators import HEOM
from heomdpt.data.sectors import sector_label
from heomdpt.study.config.configuration import Configuration
from heomdpt.study.config.definition import Study, Task
from heomdpt.study.grid import Grid
from heomdpt.study.progress import duration
from heomdpt.study.scheduling.batch import Batch
from heomdpt.study.scheduling.packing import fewer_ranks, memory_limit
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Cluster, Site

_HEADER = ("N", "k_max", "points", "open", "method", "ranks", "MB", "s/point", "sector: dimension")


def overview(configuration: Configuration, site: Site) -> Iterator[str]:
    """A table for each study with a row for each N and k_max, then the totals."""
    plan = Plan(configuration, site, read_only=True)
    batches = []
    for study in configuration.studies:
        batches += plan.assign(study, study.tasks)
        yield from _study_lines(study, plan)
        yield ""
    points = {task.record for study in configuration.studies for task in study.tasks}
    jobs = sum(len(batch.lanes) for batch in batches)
    hours = sum(batch.seconds * batch.ranks for batch in batches) / 3600
    yield (
        f"{len(points)} points, of which {len(plan.batch_of)} are open: "
        f"{jobs} jobs, about {hours:.3g} core-hours"
    )
    if isinstance(site, Cluster) and batches:
        yield _largest_request(batches)


def _study_lines(study: Study, plan: Plan) -> Iterator[str]:
    yield f"{study.name}: {study.source.name}, {len(study.tasks)} points"
    settings = Grid.first(study, plan.store.folder.parent).settings
    axes = {key: settings[key] for key in ("g", "g_over_gc")} | settings["parameters"]
    for name, values in axes.items():
        if isinstance(values, list):
            yield f"  {name} = {_abridged(values)}"
    rows: list[tuple[str, ...]] = [_HEADER]
    ordered = sorted(study.tasks, key=_row_key)
    rows += [_row(study, list(tasks), plan) for _, tasks in groupby(ordered, _row_key)]
    widths = [max(len(row[n]) for row in rows) for n in range(len(_HEADER) - 1)]
    for row in rows:
        yield "  " + "  ".join([*map(str.rjust, row, widths), row[-1]])
    if any(series.request.k_max == "auto" for series in study.series):
        yield "  With k_max auto the figures are for a first guess of the depth."
    if note := fewer_ranks(study, plan.site):
        yield f"  {note}"
    if study.settings["sectors"] == "auto":
        yield "  With sectors auto more sectors may be solved than are shown."
    if study.budget:
        yield f"  N auto adds larger sizes, within {duration(study.budget)} of core time in all."
    if rounds := study.settings["refine"]:
        yield f"  Up to {rounds} rounds of refinement add points that are not counted here."


def _row_key(task: Task) -> tuple[str, bool, str, int, int]:
    request = task.point.request
    depth = -1 if request.k_max == "auto" else request.k_max
    kind = task.point.curve.kind if task.point.curve else ""
    return kind, request.equation is not HEOM, request.generator, task.point.N, depth


def _row(study: Study, tasks: list[Task], plan: Plan) -> tuple[str, ...]:
    point = tasks[0].point
    batches = [plan.batch_of[task.record] for task in tasks if task.record in plan.batch_of]
    ranks = max((batch.ranks for batch in batches), default=1)
    estimate = plan.packers[study].costs.of(point, ranks)
    memory, limit = estimate.memory_mb * ranks, memory_limit(plan.site, ranks)
    sizes = ", ".join(f"{sector_label(q)}: {size}" for q, size in estimate.dimensions.items())
    generator = "" if point.request.equation is HEOM else f" ({point.request.generator})"
    generator += f" ({point.curve.kind})" if point.curve else ""
    return (
        str(point.N),
        f"{point.request.k_max}{generator}",
        str(len(tasks)),
        str(len(batches)),
        estimate.method,
        str(ranks),
        f"{memory:.0f}",
        f"{estimate.seconds:.2f}" if estimate.seconds < 100 else f"{estimate.seconds:.0f}",
        sizes + (f"  OVER THE MEMORY LIMIT of {limit:.0f} MB" if memory > limit else ""),
    )


def _abridged(values: Sequence[float]) -> str:
    words = [f"{value:.10g}" for value in values]
    if len(words) > 24:
        return f"{', '.join(words[:3])}, ..., {words[-1]} ({len(words)} values)"
    return ", ".join(words)


def _largest_request(batches: list[Batch]) -> str:
    first = [(batch.ranks, batch.allotment(1)) for batch in batches]
    memory = max(ranks * (allotment.mem_mb_per_cpu or 0) for ranks, allotment in first)
    minutes = max(allotment.minutes or 0 for _, allotment in first)
    ranks = max(batch.ranks for batch in batches)
    return f"At first a job asks for at most {ranks} ranks, {memory} MB and {minutes} minutes."
