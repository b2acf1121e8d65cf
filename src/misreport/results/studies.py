"""Optuna studies, carried back from workers and saved where Optuna's own tools open them."""

from pathlib import Path
from typing import Any

from misreport.results.files import saving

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

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    spaces = {
        key: optuna.distributions.json_to_distribution(text)
        for key, text in record["distributions"].items()
    }
    with saving(folder / FILE):
        storage = optuna.storages.RDBStorage(f"sqlite:///{(folder / FILE).resolve().as_posix()}")
        try:
            study = optuna.create_study(
                storage=storage, study_name=name, direction="maximize", load_if_exists=True
            )
            study.set_user_attr("audit", about)
            for params, value in record["trials"][len(study.trials) :]:
                used = {key: spaces[key] for key in params}
                study.add_trial(optuna.create_trial(params=params, distributions=used, value=value))
        except optuna.exceptions.StorageInternalError as error:
            raise OSError(str(error)) from None
        finally:
            storage.engine.dispose()
