"""Optuna studies, carried back from workers and saved where Optuna's own tools open them."""

import json
import sqlite3
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

from misreport.errors import BadInput

FILE = "studies.db"


def study_to_json(study: Any) -> dict[str, Any]:
    from optuna.distributions import distribution_to_json

    trials = [trial for trial in study.get_trials(deepcopy=False) if trial.value is not None]
    spaces = {name: space for trial in trials for name, space in trial.distributions.items()}
    return {
        "distributions": {name: distribution_to_json(space) for name, space in spaces.items()},
        "trials": [[trial.params, trial.value] for trial in trials],
    }


def save_study(folder: Path, name: str, record: dict[str, Any], about: dict[str, Any]) -> None:
    """Saving again, as a resumed run does, adds only the trials that are missing."""
    import optuna
    from sqlalchemy.exc import SQLAlchemyError

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    spaces = {
        key: optuna.distributions.json_to_distribution(text)
        for key, text in record["distributions"].items()
    }
    # A larger budget runs a search's last task again, with other trials.
    name = f"{name}-{zlib.crc32(json.dumps(record).encode()):08x}"
    path = (folder / FILE).resolve()
    try:
        if not path.exists():
            # Optuna makes its tables one by one, and cannot open a file that has only some.
            partial = path.with_name(f".{FILE}.partial")
            _storage.cache_clear()
            _storage(partial).remove_session()
            partial.replace(path)
        study = optuna.create_study(
            storage=_storage(path), study_name=name, direction="maximize", load_if_exists=True
        )
        if not (saved := len(study.trials)):
            study.set_user_attr("audit", about)
        for params, value in record["trials"][saved:]:
            used = {key: spaces[key] for key in params}
            study.add_trial(optuna.create_trial(params=params, distributions=used, value=value))
    except (SQLAlchemyError, optuna.exceptions.OptunaError, RuntimeError, OSError) as error:
        while error.__cause__:
            error = error.__cause__  # type: ignore[assignment]
        raise BadInput(
            f"Cannot write {str(folder / FILE)!r}: {str(error).rstrip('.')}. What was finished is "
            "saved. Make room, or move a damaged file away, and run the same command again."
        ) from None


@lru_cache(maxsize=1)
def _storage(path: Path) -> Any:
    """Opening one takes longer than saving a study. It holds no connection between calls."""
    from optuna.storages import RDBStorage
    from sqlalchemy.pool import NullPool

    # A path may hold characters, such as ? and %, that a URL would read as its own.
    options = {"creator": lambda: sqlite3.connect(path, timeout=60), "poolclass": NullPool}
    return RDBStorage("sqlite://", engine_kwargs=options)
