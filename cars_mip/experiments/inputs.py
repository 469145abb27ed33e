"""The instances of an experiment, each with a name and a fingerprint of its content."""

import os
import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cars_mip.instances import InputError, Instance, read
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.instance import Contract
from cars_mip.instances.io.reading import replace_quota
from cars_mip.instances.text import printable, quoted

Source = Instance | str | os.PathLike[str]
Sources = Source | Iterable[Source] | Mapping[str, Source]

_SUFFIXES = (".car", ".pcar", ".txt", ".json", ".tsp", ".atsp")


@dataclass(frozen=True)
class Subject:
    """An instance, packed for the workers: a large experiment holds them all, and a cluster is sent them."""

    name: str
    fingerprint: str
    cities: int
    cars: int
    packed: bytes = field(repr=False)


def load_subjects(
    sources: Sources,
    contract: Contract | None,
    plain: bool,
    decimals: int | None = None,
    quota: float | str | None = None,
) -> list[Subject]:
    subjects: dict[str, Subject] = {}
    for name, source in _named(sources):
        instance = source if isinstance(source, Instance) else read(source, plain=plain, decimals=decimals)
        instance = replace_quota(instance, quota, name or "an instance", plain)
        if contract is not None:
            instance = instance.with_contract(contract)
        digest = fingerprint(instance)
        name = name or f"instance-{digest[:8]}"
        if name in subjects and subjects[name].fingerprint != digest:
            raise InputError(f"two different instances are both called {quoted(name)}: rename one")
        packed = zlib.compress(pickle.dumps(instance, protocol=5), 1)
        subjects[name] = Subject(name, digest, instance.num_cities, instance.num_cars, packed)
    if not subjects:
        raise InputError("an experiment needs at least one instance")
    return list(subjects.values())


def unpack(packed: bytes) -> Instance:
    instance: Instance = pickle.loads(zlib.decompress(packed))
    return instance


def _named(sources: Sources) -> Iterator[tuple[str, Source]]:
    if isinstance(sources, Mapping):
        yield from ((str(name), _checked(source)) for name, source in sources.items())
        return
    many = isinstance(sources, Iterable) and not isinstance(sources, str)
    named: list[tuple[str, Source]] = []
    for source in map(_checked, sources if many else [sources]):  # type: ignore[arg-type]
        if isinstance(source, Instance):
            named.append((source.name, source))
        else:
            # A file's own NAME is often a leftover from the file that it was copied from.
            named += ((Path(path).stem, path) for path in instance_files(source))
    # The published quota files are named like the CaRSLib files that they were made from.
    taken = {name for name, source in named if not _is_pcar(source)}
    yield from ((f"{name}.pcar" if _is_pcar(it) and name in taken else name, it) for name, it in named)


def _is_pcar(source: Source) -> bool:
    return not isinstance(source, Instance) and Path(source).suffix.lower() == ".pcar"


def _checked(source: object) -> Source:
    if not isinstance(source, Instance | str | os.PathLike):
        raise InputError(f"expected an Instance or a path, not {type(source).__name__}")
    return source


def instance_files(source: str | os.PathLike[str]) -> list[str | os.PathLike[str]]:
    if not os.path.isdir(source):
        return [source]
    visible = sorted(path for path in Path(source).glob("*") if path.is_file() and path.name[0] != ".")
    if not (found := [path for path in visible if path.suffix.lower() in _SUFFIXES]):
        raise InputError(printable(f"the folder {source} has no instance file ({', '.join(_SUFFIXES)})"))
    return list(found)
