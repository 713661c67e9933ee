"""Writing files so that a failure leaves nothing half written."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(path: str | os.PathLike) -> Iterator[Path]:
    """Yield a stand-in for ``path``. On success, all files written beside it move into place."""
    path = Path(path).expanduser()
    check_writable(path)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".skecg-") as folder:
        yield Path(folder) / path.name
        for written in sorted(Path(folder).iterdir()):
            written.replace(path.parent / written.name)


def check_writable(path: Path) -> None:
    """Refuse a path that cannot become a file."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {path.parent} first.")
    if path.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file name.")
