"""Jobs whose results are kept in files as they finish, so that a later call goes on from there."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayestag.common.version import __version__
from bayestag.errors import DataError, ModelError, warn
from bayestag.inference.jobs import fingerprint, run_jobs
from bayestag.inference.settings import Settings, is_plain
from bayestag.models.model import Model
from bayestag.models.specification import can_be_encoded, encode


@dataclass(frozen=True)
class Cache[Key, Result]:
    """Where each job's result is kept, and how. ``read`` raises `DataError` for a damaged file."""

    paths: Mapping[Key, Path]
    read: Callable[[Path], Result]
    write: Callable[[Result, Path], None]

    def found(self) -> dict[Key, Result]:
        results = {}
        for key, path in self.paths.items():
            try:
                if path.exists():
                    results[key] = self.read(path)
            except DataError:
                warn(f"The cached file {path} is damaged, so it is being made again.")
        return results


def run_or_resume[Key, Result](
    jobs: Mapping[Key, Callable[[], Result]],
    cache: Cache[Key, Result] | None,
    executor: Any,
    label: str,
    progress: bool | None,
) -> tuple[dict[Key, Result], dict[Key, Exception]]:
    """The results, and the errors of the jobs that failed, each in the order of ``jobs``."""
    results = cache.found() if cache else {}
    errors, unsaved = {}, []
    left = {key: job for key, job in jobs.items() if key not in results}
    for key, result in run_jobs(left, executor, label, progress):
        if isinstance(result, Exception):
            errors[key] = result
            continue
        results[key] = result
        if cache:
            try:
                cache.write(result, cache.paths[key])
            except OSError as error:
                unsaved.append(str(error))
    if unsaved:
        warn(
            f"{len(unsaved)} of {len(jobs)} results could not be written to the cache. They are "
            f"returned, but a later call will make them again. The first: {unsaved[0]}"
        )
    return (
        {key: results[key] for key in jobs if key in results},
        {key: errors[key] for key in jobs if key in errors},
    )


def cache_folder(path: Path) -> Path:
    """The folder, which is made if it is not there."""
    folder = path.expanduser()
    for own in (folder, *folder.parents):
        if os.path.lexists(own) and not own.is_dir():
            raise ModelError(f"cache= takes a folder, and {own} is a file. Give another name.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def require_portable(name: str, models: Sequence[Model]) -> None:
    if not all(map(can_be_encoded, models)):
        raise ModelError(f"{name} holds your own code; fit it without cache= or executor=.")


def cache_key(models: Sequence[Model], settings: Settings, seed: int | None, name: str = "") -> str:
    """Changes with anything that would change the draws."""
    options = {key: value for key, value in settings.options.items() if key != "cores"}
    if not is_plain(options):
        raise ModelError("cache= cannot tell such options of pm.sample apart; leave it out.")
    asked = settings.draws, settings.chains, options, None if seed is None else int(seed)
    return fingerprint(name, list(map(encode, models)), asked, __version__)
