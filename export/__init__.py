"""The HDF5 store, and what is made from its records: structures, seed files, pictures, the report."""

from packseed.export._failures import Failure
from packseed.export._record import Record
from packseed.export._store import Store

__all__ = ["Failure", "Record", "Store"]
