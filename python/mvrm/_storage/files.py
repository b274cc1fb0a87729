"""Paths, and replacing a file so that it is always either the old one or the whole new one."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def file_path(path: object, argument: str = "path") -> Path:
    """Absolute and past any symbolic link, so that saving through a link keeps the link."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument} must be a file's path, not {path!r}.")
    return Path(os.path.realpath(os.path.expanduser(path)))


class DeferringFile:
    """A file that keeps its first failure for later: HDF5 crashes if a write fails while it closes a file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.failure: BaseException | None = None

    def __getattr__(self, name: str) -> Callable[..., object]:
        method = getattr(self._file, name)

        def call(*arguments: object) -> object:
            try:
                return 0 if self.failure else method(*arguments)
            except BaseException as error:  # Ctrl-C too
                self.failure = error
                return 0

        return call


@contextmanager
def replacing(path: Path) -> Iterator[DeferringFile]:
    """Yields a new file beside `path`, which takes its place once it is safely on disk."""
    temporary = path.parent / f".{path.name[:40]}.{secrets.token_hex(4)}.tmp"
    try:
        _refuse_unreplaceable(path)
        with temporary.open("x+b") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            deferring = DeferringFile(file)
            try:
                yield deferring
            finally:
                if deferring.failure:
                    raise deferring.failure
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:  # name the user's file, not the temporary one
        raise OSError(error.errno, f"Cannot save the fit: {error.strerror or error}", str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _refuse_unreplaceable(path: Path) -> None:
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "Not a regular file")
    if path.exists() and not os.access(path, os.W_OK):  # renaming would get round its write protection
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
