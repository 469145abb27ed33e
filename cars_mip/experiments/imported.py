"""Runs that were made elsewhere, from their solution files."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path

from cars_mip import __version__
from cars_mip.experiments.answers import WrongAnswer, answer_in, judged
from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.inputs import unpack
from cars_mip.experiments.plan import Plan
from cars_mip.experiments.records import Record
from cars_mip.instances import CarsError, InputError
from cars_mip.instances.io.files import read_bytes
from cars_mip.instances.io.folders import instance_for, solution_files
from cars_mip.instances.text import printable, quoted


def imported_runs(plan: Plan, contender: Contender, logged: list[Record]) -> Iterator[Record]:
    """One for each file that belongs to an instance of the plan, and that the log lacks."""
    assert contender.folder is not None
    subjects = {subject.name: subject for subject in plan.subjects}
    instance_of = lru_cache(maxsize=2)(lambda name: unpack(subjects[name].packed).instance)
    own = [record for record in logged if record.method == contender.name]
    earlier, seeds = {(record.instance, record.file): record for record in own}, defaultdict(set)
    for record in own:
        seeds[record.instance].add(record.seed)
    files = solution_files(contender.folder)
    names = [instance_for(file, subjects, lambda name: subjects[name].stated_name) for file in files]
    paired = [(file, name) for file, name in zip(files, names, strict=True) if name]
    if not paired and len(subjects) > 1:
        raise InputError(printable(f"no file in {contender.folder} names one of the instances"))
    for file, name in paired or [(file, plan.subjects[0].name) for file in files]:
        content = read_bytes(file)
        label = (
            file.relative_to(contender.folder).as_posix() if Path(contender.folder).is_dir() else file.name
        )
        digest = hashlib.sha256(content).hexdigest()[:16]
        before = earlier.get((name, label))
        if before and (before.file_hash, before.method_settings) == (digest, contender.settings):
            continue
        if before and not before.failed:
            raise InputError(
                f"{quoted(label)} has changed since it was imported: use another log or another name"
            )
        seeds[name].add(
            seed := before.seed if before else next(it for it in count(plan.seed) if it not in seeds[name])
        )
        record = plan.blank_run(subjects[name], contender, seed)
        record = replace(record, file=label, file_hash=digest, seconds=_seconds(content), version=__version__)
        try:
            record = judged(
                record,
                instance_of(name),
                [(record.seconds, answer_in(content, instance_of(name), contender.numbers))],
            )
        except CarsError as error:
            record = record.as_failure(str(error)[:1000], wrong=isinstance(error, WrongAnswer))
        yield record if record.seconds else replace(record, history=None)


def _seconds(content: bytes) -> float:
    """0 unless the file is JSON and says how long its run took."""
    with suppress(ValueError, TypeError, KeyError, RecursionError, OverflowError):
        if 0 <= (seconds := float(json.loads(content)["seconds"])) < 1e12:
            return seconds
    return 0.0
