"""Which files a command may write."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from skecg.core.atomic import check_writable
from skecg.io.paths import files_of, locate


class Outputs:
    """Hands out output paths, so that no input and no other output is ever replaced."""

    def __init__(self, inputs: Iterable[Path | None], force: bool) -> None:
        self.force, self.here = force, Path.cwd()  # A worker may have been started elsewhere.
        # By their names in small letters, since some disks ignore capitals.
        self.taken: dict[str, set[Path]] = defaultdict(set)
        for path in filter(None, inputs):
            with suppress(OSError, ValueError, RuntimeError):  # It is reported when it is read.
                self._take(path)
                for file in files_of(locate(path)):
                    self._take(file)
        self.inodes = {_inode(path) for paths in self.taken.values() for path in paths} - {None}

    def claim(self, *paths: Path | None) -> None:
        """Take paths for this command's output, unless they must not be written."""
        for path in filter(None, paths):
            self.check(path)
            self._take(path)

    def check(self, *paths: Path) -> None:
        """Refuse a path that must not be written."""
        for path in paths:
            check_writable(whole := self.here / path)
            namesakes = self.taken.get(str(whole.resolve()).casefold(), set())
            inodes = self.inodes | set(map(_inode, namesakes)) - {None}
            if whole.resolve() in namesakes or _inode(whole) in inodes:
                raise FileExistsError(
                    f"{path} is an input or another output of this command. Write somewhere else."
                )
            if whole.exists() and not self.force:
                raise FileExistsError(f"{path} exists. Pass --force to replace it.")

    def _take(self, path: Path) -> None:
        whole = (self.here / path).resolve()
        self.taken[str(whole).casefold()].add(whole)


def _inode(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return None
