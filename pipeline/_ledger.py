"""What the store already holds, and what a run adds to it."""

from collections import Counter
from pathlib import Path

import h5py
import numpy as np

from packseed.export._failures import Failure, read_failures, unread_records
from packseed.export._rows import Rows
from packseed.export._schema import KEY, open_store
from packseed.export._writer import Writer
from packseed.geometry._keys import key_of
from packseed.pipeline._entry import Entry, Skipped
from packseed.pipeline._jobs import Job

SHOWN_MOLECULES = 30  # in the closing table


class _Keys:
    """A set of stored keys, at eight bytes each."""

    def __init__(self, keys: np.ndarray | None = None) -> None:
        self._sorted = np.zeros(0, KEY) if keys is None else np.sort(keys)

    def __contains__(self, key: int) -> bool:
        place = self._sorted.searchsorted(np.uint64(key))
        return bool(place < len(self._sorted) and self._sorted[place] == key)


def _chiral(file: h5py.File) -> np.ndarray:
    return file["molecules/key"][:][file["molecules/chiral"][:] == 1]


class Ledger:
    """Keeps the account of one run: every record ends up done now, done before, or skipped.

    A record is a molecule of the input for `pack`, and a seed for `relax`.
    """

    def __init__(self, store: Path, retry_failed: bool) -> None:
        self.writer = Writer(store)
        self.writer.merge()  # what a killed run left in parts
        self.chiral = self._names = self._finished = self._failed = _Keys()
        self._unread: dict[int, tuple[str, str]] = {}
        if store.exists():
            with open_store(store) as file:
                self._names, self._finished = _Keys(file["names/key"][:]), _Keys(file["jobs/key"][:])
                self._failed = _Keys(file["failures/key"][:])
                self.chiral = _Keys(_chiral(file))
                self._unread = unread_records(file)
        self._not_met = set(self._unread.values())
        self._retry_failed = retry_failed
        self._rows = Rows()
        self._failures: set[int] = set()
        self.unreadable = 0
        self.first_unreadable: Skipped | None = None
        self.first_names: dict[str, None] = {}
        self.records: Counter[int] = Counter()
        self.worked_on: set[int] = set()
        self.troubled: set[int] = set()

    def is_new_record(self, record: int, name: str) -> bool:
        """Count a record, and say whether it is the first of its structure."""
        self.records[record] += 1
        if len(self.first_names) < SHOWN_MOLECULES:
            self.first_names[name] = None
        return self.records[record] == 1

    def note_name(self, entry: Entry) -> None:
        self._meet(entry)
        key = key_of(entry.name, entry.key)
        if key not in self._names:
            origin = {"name": entry.name, "source": entry.source, "place": entry.place}
            self._rows.add("names", {"key": key, "molecule": entry.key, **origin, "atoms/order": entry.order})

    def note_unreadable(self, skipped: Skipped) -> None:
        origin = {"name": skipped.name, "source": skipped.source, "place": skipped.place}
        key = key_of(origin, skipped.cause)
        while key in self._finished:  # it was mended once, and is broken again
            key = key_of(key)
        self._meet(skipped)
        self.unreadable += 1
        self.first_unreadable = self.first_unreadable or skipped
        self._failures.add(key)
        if key not in self._failed:
            self._rows.add(
                "failures", {"key": key, "molecule": 0, **origin, "task": "reading", "cause": skipped.cause}
            )

    def _meet(self, record: Entry | Skipped) -> None:
        """A file that could not be read to its end is listed under its own name."""
        if self._not_met:
            self._not_met -= {(record.source, record.name), (record.source, Path(record.source).name)}

    def note_all_read(self) -> None:
        """An earlier failure to read is settled if this run met that record, and not that failure."""
        for key, origin in self._unread.items():
            if origin not in self._not_met and key not in self._failures:
                self._rows.add("jobs", {"key": key, "molecule": 0, "group": "", "settings": 0, "seed": 0})

    def is_due(self, job: int, record: int) -> bool:
        if job in self._finished:
            return False
        if job in self._failed and not self._retry_failed:
            self._failures.add(job)
            self.troubled.add(record)
            return False
        return True

    def note_finished(self, job: Job) -> None:
        self.worked_on.add(job.record)
        if job.failed:
            self._failures.add(job.key)
            self.troubled.add(job.record)
            origin = dict.fromkeys(("name", "source", "place"))  # the molecule's names have them
            task, cause = job.failed
            self._rows.add(
                "failures", {"key": job.key, "molecule": job.molecule, **origin, "task": task, "cause": cause}
            )
            return
        settings = job.target.settings_row
        self._rows.update(job.subject)
        self._rows.add("settings", settings)
        self._rows.add(
            "jobs",
            {
                "key": job.key,
                "molecule": job.molecule,
                "group": job.target.name,
                "settings": settings["key"],
                "seed": job.seed,
            },
        )

    def save(self) -> None:
        """Put what has been noted on disk."""
        self.writer.add(self._rows)
        self._rows = Rows()
        self.writer.merge_if_due()

    def enantiomers(self) -> int:
        """How many of this run's molecules are single enantiomers."""
        with open_store(self.writer.path) as file:
            return sum(key in self.records for key in _chiral(file).tolist())

    def failures(self) -> list[Failure]:
        """Those that concern this run, whether they arose now or earlier."""
        if not self._failures:
            return []
        with open_store(self.writer.path) as file:
            return read_failures(file, self._failures)
