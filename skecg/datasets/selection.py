"""Turning a loader's ``records`` argument into names and recordings."""

from collections.abc import Iterable

from skecg.core.recording import Recording
from skecg.datasets.download import DATABASES, DataHome, find, local_records, published_records
from skecg.datasets.physionet import header_of, load_record

Records = str | Iterable[str | int]


def load_records(
    database: str, records: Records, known: list[str] | None, data_home: DataHome
) -> list[Recording]:
    """Load the records that `record_names` gives."""
    names = record_names(database, records, known, data_home)
    return [load_record(database, name, data_home=data_home) for name in names]


def record_names(
    database: str, records: Records, known: list[str] | None, data_home: DataHome
) -> list[str]:
    """Return the names that ``records`` stands for. Without ``known``, PhysioNet lists them."""
    if isinstance(records, str) and records == "local":
        return _local(database, known, data_home)
    if isinstance(records, str) and records == "all":
        return known or published_records(database, data_home)
    names = [str(name) for name in ([records] if isinstance(records, str | int) else records)]
    if known is None:
        return names
    # A number has lost the zeros that some names begin with.
    names = [name.zfill(len(known[0])) for name in names]
    if unknown := sorted(set(names) - set(known)):
        raise ValueError(
            f"Unknown {database} record {', '.join(unknown)}: pass 'all', 'local' or a list of "
            f"names such as {known[0]!r}."
        )
    return names


def _local(database: str, known: list[str] | None, data_home: DataHome) -> list[str]:
    suffixes = ("hea", *DATABASES[database].annotators)
    names = [
        name
        for name in known or local_records(database, data_home)
        if find(database, [f"{name}.{suffix}" for suffix in suffixes], data_home)
    ]
    if not names:
        raise FileNotFoundError(
            f"No record of {database} is on disk. Set data_home, or pass 'all' to download them."
        )
    return names


def header_comments(database: str, name: str, data_home: DataHome) -> list[str]:
    """Return the comments of a record's header, where some databases keep its label."""
    lines = header_of(database, name, data_home).read_text("utf-8", "replace").splitlines()
    return [line.removeprefix("#").strip() for line in lines if line.startswith("#")]
