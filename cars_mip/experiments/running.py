"""``bench``: do the runs that the log lacks, and report."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace

from cars_mip.experiments.contenders import Methods, Named, load_contenders
from cars_mip.experiments.dask_pool import DaskPool
from cars_mip.experiments.imported import imported_runs
from cars_mip.experiments.inputs import Sources, load_subjects
from cars_mip.experiments.local_pool import LocalPool
from cars_mip.experiments.log import Log, check_one_experiment, program_hashes
from cars_mip.experiments.plan import Plan, check_count
from cars_mip.experiments.programs import uses
from cars_mip.experiments.records import Record
from cars_mip.experiments.report import Report, build_report, with_baseline
from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances import InputError
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.instances.instance import Contract
from cars_mip.instances.io.files import FilePath, expanded
from cars_mip.known_results import KnownSources, KnownTable

OnProgress = Callable[[str, int, int], object]


def bench(
    instances: Sources,
    methods: Methods = (),
    *,
    runs: int = 30,
    time_limit: float | None = None,
    equal_time: str | None = None,
    log: FilePath | None = None,
    seed: int = 0,
    bound_time: float = 10.0,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    iterations: int | None = None,
    gvnd: GvndParams | None = None,
    ma: MaParams | None = None,
    contract: Contract | None = None,
    quota: float | str | None = None,
    plain: bool = False,
    decimals: int | None = None,
    numbers: Numbers | None = None,
    column: str | int | None = None,
    decimal_mark: str | None = None,
    on_progress: OnProgress | None = None,
    programs: Named = (),
    imports: Named = (),
    known: KnownSources = True,
    baseline: str | None = None,
    warm_start: str | Iterable[str] | None = None,
) -> Report:
    """Run each method on each instance with the seeds ``seed`` to ``seed + runs - 1``.

    Args:
        instances: Instances, files, folders or bundled examples; or a dict of them by name.
        methods: Methods of ``solve``, ``"package.module:function"`` or functions; or a dict of them by
            name. A function is called as ``function(instance, seed=..., time_limit=...)``. The first
            method is the baseline of the report's p-values.
        runs: Runs of each method on each instance.
        time_limit: Seconds a run. Without it and ``equal_time``, each method stops as in ``solve``.
        equal_time: The method whose mean time by its own stop rule is every method's time limit.
        log: A JSON Lines file. Runs that it already has are not done again.
        seed: The first run's seed.
        bound_time: Seconds for the ``auto`` run that bounds each instance; 0 for none.
        workers: Local processes. The default is the available cores over ``threads``.
        threads: Threads a run.
        scheduler: The address of a Dask scheduler, in place of local processes.
        retry_failed: Do the runs that the log has as failed again.
        iterations: The stop rule of ``search``.
        gvnd: The parameters of the method ``gvnd``.
        ma: The parameters of the method ``ma``.
        contract: Replaces every instance's contract.
        quota: Replaces every instance's quota: an amount, or a share such as ``"70%"``.
        plain: As in ``read``.
        decimals: As in ``read``.
        numbers: As in ``verify``, for the solutions of programs and for imported ones.
        column: As in ``read``.
        decimal_mark: As in ``read``.
        on_progress: Called with ``(stage, done, total)``.
        programs: Commands by name, such as ``{"sa": "./sa {matrix} {seed} {time_limit}"}``.
        imports: Folders of solution files by name, for runs that were made elsewhere.
        known: ``False`` ignores the known results. A file, or several, adds your own to the bundled ones.
        baseline: The method to compare the others with, if not the first.
        warm_start: One or more of ``gvnd``, ``ma``, ``search`` and ``none``. The method ``mip`` gets a
            variant for each, such as ``mip-none``.

    Ctrl-C returns the report of the finished runs, with ``interrupted`` set.
    """
    if workers is not None:
        check_count("the number of workers", workers, 4096)
        if scheduler is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    options = {"numbers": numbers, "iterations": iterations, "gvnd": gvnd, "ma": ma, "warm_start": warm_start}
    contenders = load_contenders(methods, options, programs, imports, remote=scheduler is not None)
    names = with_baseline([contender.name for contender in contenders], baseline)
    with_files = any(uses(contender.command, "instance") for contender in contenders)
    plan = Plan(
        contenders=contenders,
        subjects=load_subjects(instances, contract, plain, decimals, quota, with_files, column, decimal_mark),
        known=KnownTable(known),
        runs=runs,
        seed=seed,
        time_limit=time_limit,
        equal_time=equal_time,
        threads=threads,
        bound_time=bound_time,
        retry_failed=retry_failed,
    )
    if equal_time is not None and (log is None or not os.path.exists(expanded(log))):
        plan.pacemaker()  # A bad one is refused before a log is made.
    interrupted = False
    with closing(Log(log, plan.known)) as journal:
        check_one_experiment([*journal.records, *plan.specimens()], log)
        stages = (plan.calibrations, plan.main_runs, plan.bounds)
        try:
            for contender in (it for it in contenders if it.folder is not None):
                for record in imported_runs(plan, contender, journal.records):
                    journal.append(record)
            if any(stage(journal.records) for stage in stages):
                pool = LocalPool(workers, threads) if scheduler is None else DaskPool(scheduler, threads)
                with closing(pool):
                    _work(plan, journal, pool, on_progress or (lambda *_: None))
        except KeyboardInterrupt:
            interrupted = True
    report = build_report(
        plan.select(journal.records),
        instances=[subject.name for subject in plan.subjects],
        methods=names,
        known=plan.known,
        seeds=plan.seeds,
    )
    return replace(report, interrupted=interrupted)


def _work(plan: Plan, log: Log, pool: LocalPool | DaskPool, on_progress: OnProgress) -> None:
    packed = {subject.name: subject.packed for subject in plan.subjects}
    builds = program_hashes(log.records)
    stages = {"calibration": plan.calibrations, "runs": plan.main_runs, "lower bounds": plan.bounds}
    for stage, missing in stages.items():
        if not (jobs := missing(log.records)):
            continue
        on_progress("getting workers ready", 0, 0)
        pool.prepare(list({job.contender.name: job.contender for job in jobs}.values()))
        on_progress(stage, 0, len(jobs))
        for done, record in enumerate(pool.run(jobs, packed), start=1):
            log.append(_of_one_build(record, builds))
            on_progress(stage, done, len(jobs))


def _of_one_build(record: Record, builds: dict[str, str]) -> Record:
    """Fail the run of another build. A program that only the workers have cannot be checked earlier."""
    if record.failed or record.program_hash is None:
        return record
    if builds.setdefault(record.method, record.program_hash) == record.program_hash:
        return record
    error = f"the program on {record.host} is another build than that of the earlier runs: give it a new name"
    return replace(record.as_failure(error), program_hash=None)
