"""An experiment, and which of its runs a log still lacks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from numbers import Integral, Real
from statistics import fmean

from cars_mip.experiments.contenders import Contender, builtin
from cars_mip.experiments.inputs import Subject, unpack
from cars_mip.experiments.jobs import Job
from cars_mip.experiments.log import conditions, standing
from cars_mip.experiments.programs import uses
from cars_mip.experiments.records import Record, Role
from cars_mip.instances import InputError, Solution, UnsupportedError
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.text import printable, quoted
from cars_mip.known_results import KnownTable
from cars_mip.result import Known
from cars_mip.solving.settings import MAX_SEED, Settings
from cars_mip.solving.support import check_rules

#: A run is taken to hang after twice its time limit and this many seconds.
GRACE_SECONDS = 60.0
_SHORTEST_LIMIT = 0.01


@dataclass(frozen=True, kw_only=True)
class Plan:
    subjects: list[Subject]
    contenders: list[Contender]
    runs: int
    seed: int
    time_limit: float | None
    equal_time: str | None
    threads: int
    bound_time: float
    retry_failed: bool
    known: KnownTable

    def __post_init__(self) -> None:
        check_count("the number of runs", self.runs, 10**5)
        check_count("the number of threads", self.threads, 1024)
        Settings(time_limit=self.time_limit, seed=self.seed)
        if self.seeds[-1] > MAX_SEED:
            raise InputError(f"the last run would have the seed {self.seeds[-1]}; the largest is {MAX_SEED}")
        for what, seconds in (("time limit", self.time_limit or 0), ("bound time", self.bound_time)):
            if not (isinstance(seconds, Real) and 0 <= seconds < 1e9):
                raise InputError(f"the {what} must be a finite number of seconds, not {seconds!r}")
        for contender in self.contenders:
            unlimited = self.time_limit is None and self.equal_time in (None, contender.name)
            if unlimited and uses(contender.command, "time_limit"):
                raise InputError(
                    f"the program {quoted(contender.name)} uses {{time_limit}}, so give a time limit"
                )
        for subject in self.subjects:
            self._known(subject)  # Tables that disagree are refused before any work.
            if subject.has_additions:
                self._check_methods(subject)
        if self.equal_time is None:
            return
        if self.time_limit is not None:
            raise InputError("give a time limit or the equal-time protocol, not both: each sets the time")

    def _check_methods(self, subject: Subject) -> None:
        from cars_mip.solving.calendar.method import check_options

        instance = unpack(subject.packed).instance
        try:
            for contender in self.contenders:
                if contender.builtin is not None:
                    check_rules(contender.builtin, instance)
                if contender.builtin == "auto" and instance.rules.get(Calendar):
                    check_options(instance, Settings(**contender.options))
        except UnsupportedError as error:
            raise UnsupportedError(f"{printable(subject.name)}: {error}") from None

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.runs)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {subject.name: place for place, subject in enumerate(self.subjects)}

    def pacemaker(self) -> Contender:
        """The method that sets the equal time. A call needs it only for an instance that has no time yet."""
        by_name = {contender.name: contender for contender in self.contenders}
        if (pacemaker := by_name.get(str(self.equal_time))) is None:
            names = ", ".join(by_name)
            raise InputError(
                f"the equal time is set by one of the methods ({names}), not {quoted(self.equal_time)}"
            )
        if pacemaker.folder is not None:
            raise InputError("imported runs cannot set the equal time: name a method that runs here")
        if not pacemaker.stops_by_itself:
            raise InputError("the search has no stop rule to set an equal time by, unless given iterations")
        return pacemaker

    def _known(self, subject: Subject) -> Known | None:
        return self.known.find(subject.fingerprint, [subject.name], subject.cities, subject.cars)

    def specimens(self) -> list[Record]:
        """Records like those that the plan will add, to check a log against before any work."""
        pairs = product(self.subjects, self.contenders)
        jobs = [
            self._job("run", subject, contender, self.seed, self.time_limit) for subject, contender in pairs
        ]
        return [replace(job.record, status="unknown") for job in jobs]

    def calibrations(self, records: list[Record]) -> list[Job]:
        """The runs that time the pacemaker. Once an instance has runs, their time stands."""
        if self.equal_time is None:
            return []
        settled = {it.instance for it in records if it.role == "run" and not it.failed and it.file is None}
        subjects = [subject for subject in self.subjects if subject.name not in settled]
        pairs = product(subjects, self.seeds)
        return self._missing(
            (self._job("calibration", it, self.pacemaker(), seed, None) for it, seed in pairs), records
        )

    def main_runs(self, records: list[Record]) -> list[Job]:
        """Instance by instance, with the methods in turn, so that a change in load hits them alike."""
        limits = {it.name: self.time_limit for it in self.subjects}
        if self.equal_time is not None:
            limits = dict(_equal_times(records))
        subjects = [subject for subject in self.subjects if subject.name in limits]
        jobs = (
            self._job("run", subject, contender, seed, limits[subject.name])
            for subject, seed, contender in product(subjects, self.seeds, self.contenders)
            if contender.folder is None
        )
        return self._missing(jobs, records)

    def bounds(self, records: list[Record]) -> list[Job]:
        """An ``auto`` run, from the best tour so far, wherever no bound is known, proven or tried so long."""
        if not self.bound_time:
            return []
        by_content = defaultdict(list)
        for record in records:
            by_content[record.instance, record.fingerprint].append(record)
        jobs = []
        for subject in self.subjects:
            own = by_content[subject.name, subject.fingerprint]
            tries = [it for it in own if it.role == "bound" and not (it.failed and self.retry_failed)]
            solved = [it for it in own if it.cost is not None and it.tour and it.cars]
            best = min(solved, key=lambda it: it.cost or 0, default=None)
            closed = best is not None and any(it.lower_bound == best.cost for it in own)
            infeasible = any(it.status == "infeasible" for it in own)
            bounded = (known := self._known(subject)) is not None and known.lower_bound is not None
            tried = any((it.time_limit or 0) >= self.bound_time for it in tries)
            if closed or infeasible or bounded or tried:
                continue
            job = self._job("bound", subject, builtin("auto", {}), 0, self.bound_time)
            jobs.append(replace(job, start=Solution(best.tour or (), best.cars or ()) if best else None))
        return jobs

    def blank_run(self, subject: Subject, contender: Contender, seed: int) -> Record:
        return self._job("run", subject, contender, seed, None).record

    def select(self, records: list[Record]) -> list[Record]:
        """The records on this plan's instances."""
        contents = {(subject.name, subject.fingerprint) for subject in self.subjects}
        return [record for record in records if (record.instance, record.fingerprint) in contents]

    def _missing(self, jobs: Iterable[Job], records: list[Record]) -> list[Job]:
        logged = standing(records)

        def is_done(job: Job) -> bool:
            if (record := logged.get(job.record.key)) is None:
                return False
            return not record.failed or (
                not self.retry_failed and conditions(record) == conditions(job.record)
            )

        return [job for job in jobs if not is_done(job)]

    def _job(self, role: Role, subject: Subject, contender: Contender, seed: int, limit: float | None) -> Job:
        record = Record(
            role=role,
            instance=subject.name,
            method=contender.name,
            seed=seed,
            time_limit=None if limit is None else float(limit),
            settings={
                "time_limit": None if self.time_limit is None else float(self.time_limit),
                "equal_time": self.equal_time,
                "threads": int(self.threads),
            },
            method_settings=contender.settings,
            program_hash=contender.program_hash,
            fingerprint=subject.fingerprint,
            num_cities=subject.cities,
            num_cars=subject.cars,
            position=[self._places[subject.name], 0 if role == "bound" else self.contenders.index(contender)],
        )
        # A program is ended by its worker, which may then need a while to check all that it has printed.
        patience = None if limit is None or contender.command else 2 * limit + GRACE_SECONDS
        return Job(record, contender, self.threads, patience)


def _equal_times(records: list[Record]) -> dict[str, float]:
    """Each instance's time: that of its runs so far, or else the mean of its calibrations."""
    sound = [record for record in standing(records).values() if not record.failed]
    seconds = defaultdict(list)
    for record in sound:
        if record.role == "calibration":
            seconds[record.instance].append(record.seconds)
    means = {name: max(_SHORTEST_LIMIT, round(fmean(times), 3)) for name, times in seconds.items()}
    return means | {it.instance: it.time_limit for it in sound if it.role == "run" and it.time_limit}


def check_count(what: str, value: object, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{what} must be a whole number from 1 to {most}, not {value!r}")
