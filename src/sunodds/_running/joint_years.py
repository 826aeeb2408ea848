"""Lets a slow model give several years of a life from one simulation.

Each year keeps its own task, and so its own place in the cache. Only those that must be simulated
are joined, for their way to a worker and back.
"""

from collections.abc import Container, Iterable, Mapping
from pathlib import Path

from sunodds._base.arrays import Column
from sunodds._running.jobs import Job, Outcome, Task, task_keys
from sunodds._running.present import Hashes


def distinguishing_values(job: Job) -> Mapping[str, Column]:
    """Return the parameters in which two rows must differ to need a simulation each."""
    if job.link.declaration.joint_years:
        return {name: column for name, column in job.values.items() if name != "year"}
    return job.values


def life_tasks(job: Job, folder: Path, hashes: Hashes, wanted: frozenset[str]) -> list[Task]:
    """Return the task of each row, for a model whose every year may depend on all the others."""
    link, years = job.link, job.link.rows_together
    rules = (link.keys.timeout, link.keys.retries, link.declaration.ignore)
    tasks = []
    for start in range(0, job.size, years):
        rows = slice(start, start + years)
        # `year` tells the worker how long the life is, even if the model does not read it.
        values = {"year": tuple(range(1, years + 1))}
        values |= {name: tuple(job.values[name][rows].tolist()) for name in sorted(job.values)}
        seeds = None if job.seeds is None else tuple(job.seeds[rows].tolist())
        (life,) = task_keys(link.recipe, [(values, seeds)])
        shared = (link.recipe, values, seeds, folder, *rules, hashes, wanted)
        tasks += [Task(f"{life} {at}", *shared, life=life, position=at) for at in range(years)]
    return tasks


class JointYears:
    """Tasks, of which those that may be joined and differ only in their year become one.

    Attributes
    ----------
    tasks
        What is to be run. A joint task has a tuple of years, and the key of its first part.
    """

    def __init__(self, tasks: Iterable[Task], may_join: Container[str]) -> None:
        """`may_join` holds the fingerprints of the models with `joint_years`."""
        groups: dict[object, list[Task]] = {}
        firsts = []
        for task in tasks:
            shared: object = task.life
            if not shared and "year" in task.values and task.recipe.fingerprint in may_join:
                others = [item for item in task.values.items() if item[0] != "year"]
                shared = (task.recipe.fingerprint, task.seed, *others)
            if shared not in groups:
                firsts.append(task)
            if shared:
                groups.setdefault(shared, []).append(task)
        self._parts = {parts[0].key: parts for parts in groups.values()}
        self.tasks = [_joined(self._parts[t.key]) if t.key in self._parts else t for t in firsts]

    def split(self, finished: tuple[Task, Outcome]) -> list[tuple[Task, Outcome]]:
        """Return each of a task's parts with its own outcome. A failure is that of all."""
        task, outcome = finished
        parts, found = self._parts.get(task.key, ()), []
        for index, part in enumerate(parts):
            index = part.position if part.life else index
            outputs = outcome.by_year[index] if outcome.by_year else outcome.outputs
            seconds = outcome.seconds / len(parts)
            series = {k: years[index : index + 1] for k, years in (outcome.series or {}).items()}
            own = outcome._replace(outputs=outputs, by_year=(), seconds=seconds, series=series)
            found.append((part, own))
        return found or [finished]


def _joined(parts: list[Task]) -> Task:
    if len(parts) == 1 or parts[0].life:
        return parts[0]
    years = tuple(part.values["year"] for part in parts)
    return parts[0]._replace(values=parts[0].values | {"year": years})
