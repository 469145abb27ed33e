"""Download CaRSLib, and check each file against its SHA-256."""

import csv
import os
from collections.abc import Callable, Iterable
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from cars_mip.instances import CarsError, InputError
from cars_mip.instances.text import quoted, suggestion

__all__ = ["FetchError", "Fetched", "fetch"]

#: A file's address is ``<mirror>/<commit>/<path>``.
MIRROR = "https://raw.githubusercontent.com/diasssavio/CaRS-ILS"
_TIMEOUT_SECONDS = 30


class FetchError(CarsError):
    """The mirror cannot be reached, or does not have the right files."""


class Source(NamedTuple):
    file: str
    commit: str
    path: str
    sha256: str


class Fetched(NamedTuple):
    """The files that a call downloaded, and those that were already there and intact."""

    downloaded: tuple[Path, ...]
    kept: tuple[Path, ...]


class _BadFile(Exception):
    """One file cannot be had, which says nothing about the others."""


def fetch(
    folder: str | os.PathLike[str],
    names: Iterable[str] = (),
    *,
    mirror: str | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int, str], None] | None = None,
) -> Fetched:
    """Put the named CaRSLib instances, or all of them, into ``folder``.

    A file that is there with other content is replaced only with ``overwrite``.
    ``on_progress(done, total, file)`` is called after each file.
    """
    wanted = _select([names] if isinstance(names, str) else list(names))
    mirror = MIRROR if mirror is None else mirror.rstrip("/")
    if not mirror.lower().startswith(("http://", "https://")):
        raise InputError(f"the mirror must be an http:// or https:// address, not {mirror!r}")

    downloaded: list[Path] = []
    kept: list[Path] = []
    failures = []
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for done, source in enumerate(wanted, start=1):
            target = Path(folder, source.file)
            try:
                (downloaded if _download(source, target, mirror, overwrite) else kept).append(target)
            except _BadFile as error:
                failures.append(f"{source.file}: {error}")
            if on_progress is not None:
                on_progress(done, len(wanted), source.file)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    if failures:
        shown = failures if len(failures) <= 6 else [*failures[:5], f"and {len(failures) - 5} more"]
        raise FetchError(f"{len(failures)} of {len(wanted)} files were not fetched: " + "; ".join(shown))
    return Fetched(tuple(downloaded), tuple(kept))


def sources() -> list[Source]:
    table = (files("cars_mip") / "carslib_files.csv").read_text(encoding="utf-8")
    return [Source(**row) for row in csv.DictReader(table.splitlines())]


def _select(names: list[str]) -> list[Source]:
    by_name = {Path(source.file).stem: source for source in sources()}
    stems = [name.removesuffix(".car").removesuffix(".txt") for name in names]
    for stem in stems:
        if stem not in by_name:
            raise InputError(f"CaRSLib has no instance {quoted(stem)}{suggestion(stem, by_name)}")
    return [by_name[stem] for stem in dict.fromkeys(stems or by_name)]


def _download(source: Source, target: Path, mirror: str, overwrite: bool) -> bool:
    """Return whether the file had to be downloaded."""
    import pooch
    import requests  # type: ignore[import-untyped,unused-ignore]

    if target.exists():
        if pooch.file_hash(str(target)) == source.sha256:
            return False
        if not overwrite:
            raise _BadFile("a file with other content is in the way (--overwrite replaces it)")

    url = f"{mirror}/{source.commit}/{quote(source.path)}"
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=1 << 16)
        pooch.retrieve(url, f"sha256:{source.sha256}", target.name, target.parent, downloader=downloader)
    except requests.HTTPError as error:
        raise _BadFile(f"the mirror answered {getattr(error.response, 'status_code', error)}") from None
    except requests.exceptions.ChunkedEncodingError:
        raise _BadFile("the download broke off") from None
    except requests.RequestException as error:
        raise FetchError(
            f"cannot reach {url} ({type(error).__name__}); the files fetched so far are kept, "
            "so try again, or name another --mirror"
        ) from None
    except ValueError:
        raise _BadFile("the download has the wrong SHA-256 and was discarded") from None
    finally:
        logger.setLevel(level)
    # Pooch's temporary file is private to the user, whereas a data folder is often shared.
    target.chmod(target.parent.stat().st_mode & 0o644)
    return True
