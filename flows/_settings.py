"""The options that choose an engine."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal

from packseed.geometry._errors import PackseedError
from packseed.geometry._options import Options, option


@dataclass(frozen=True, kw_only=True)
class Cluster(Options):
    """Running"""

    dask: str | None = option(None, "Run on Dask: local, or a scheduler's address. Implies Prefect.")


@dataclass(frozen=True, kw_only=True)
class Engine(Options):
    """Running"""

    engine: Literal["auto", "prefect", "direct"] = option(
        "auto", "auto takes Prefect when a server is configured or the work will take over a minute."
    )


def require_dask() -> None:
    if not find_spec("prefect_dask"):
        raise PackseedError(
            '--dask needs an extra: pip install prefect-dask, or pip install ".[dask]" in a clone.'
        )
