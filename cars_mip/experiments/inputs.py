"""The instances of an experiment, each with a name and a fingerprint of its content."""

import os
import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cars_mip.instances import InputError, Instance, read
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.instance import Contract, has_additions
from cars_mip.instances.io.files import read_bytes, split_sheet
from cars_mip.instances.io.folders import instance_files, names_of
from cars_mip.instances.io.reading import locate, replace_quota
from cars_mip.instances.text import quoted

Source = Instance | str | os.PathLike[str]
Sources = Source | Iterable[Source] | Mapping[str, Source]


class Cargo(NamedTuple):
    instance: Instance
    #: The path and the content of its file, if it has one and a program asks for it.
    file: tuple[str, bytes] | None = None


@dataclass(frozen=True)
class Subject:
    """An instance, packed for the workers: a large experiment holds them all, and a cluster is sent them."""

    name: str
    fingerprint: str
    cities: int
    cars: int
    packed: bytes = field(repr=False)
    #: The name inside its file, which a solution may cite.
    stated_name: str = ""
    #: Whether it has a calendar or an order, which few methods take.
    has_additions: bool = False


def load_subjects(
    sources: Sources,
    contract: Contract | None,
    plain: bool,
    decimals: int | None = None,
    quota: float | str | None = None,
    with_files: bool = False,
    column: str | int | None = None,
    decimal_mark: str | None = None,
) -> list[Subject]:
    subjects: dict[str, Subject] = {}
    load = partial(read, plain=plain, decimals=decimals, column=column, decimal_mark=decimal_mark)
    for name, source in _named(sources):
        instance = source if isinstance(source, Instance) else load(source)
        instance = replace_quota(instance, quota, name or "an instance", plain)
        if contract is not None:
            instance = instance.with_contract(contract)
        digest = fingerprint(instance)
        name = name or f"instance-{digest[:8]}"
        if name in subjects and subjects[name].fingerprint != digest:
            raise InputError(f"two different instances are both called {quoted(name)}: rename one")
        path = locate(source) if with_files and not isinstance(source, Instance) else None
        if path is not None and split_sheet(path)[1] is not None:
            path = None  # The workbook alone would not tell a program which sheet is meant, so it gets JSON.
        cargo = Cargo(instance, None if path is None else (os.path.abspath(path), read_bytes(path)))
        packed = zlib.compress(pickle.dumps(cargo, protocol=5), 1)
        subjects[name] = Subject(
            name,
            digest,
            instance.num_cities,
            instance.num_cars,
            packed,
            instance.name,
            has_additions(instance),
        )
    if not subjects:
        raise InputError("an experiment needs at least one instance")
    return list(subjects.values())


def unpack(packed: bytes) -> Cargo:
    cargo: Cargo = pickle.loads(zlib.decompress(packed))
    return cargo


def _named(sources: Sources) -> Iterator[tuple[str, Source]]:
    if isinstance(sources, Mapping):
        yield from ((str(name), _checked(source)) for name, source in sources.items())
        return
    if isinstance(sources, Iterable) and not isinstance(sources, str):
        given = [_checked(source) for source in sources]
    else:
        given = [_checked(sources)]
    listed: list[Source] = []
    for source in given:
        listed += [source] if isinstance(source, Instance) else instance_files(source)
    yield from zip(names_of(listed), listed, strict=True)


def _checked(source: object) -> Source:
    if not isinstance(source, Instance | str | os.PathLike):
        raise InputError(f"expected an Instance or a path, not {type(source).__name__}")
    return source
