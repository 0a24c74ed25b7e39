"""Store `auto`'s training with a result, so that the next day's bid need not begin it anew."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from cases.result_files import TRAINING_FILE
from cases.results.audit import read_audit_trail
from cases.results.reuse import SOFTWARE, changed_since, output_as_written
from forecasting import InputError, PriceHistory
from forecasting.models.base import FittedModel, Model
from forecasting.models.ensemble.auto import Ensemble
from forecasting.models.ensemble.stored_training import continued, stored_training

# A file is large, and whatever spoilt the newest few has spoilt the older ones too.
_MOST_TRIED = 3


@dataclass
class Training:
    """Fits a run's model, going on from an earlier result's training where that gives the same.

    `stored` is then the content of the new result's own file, and `note` says what happened.
    """

    folders: Sequence[Path]
    dependencies: Mapping[str, Any] | None
    stored: bytes | None = None
    continued_from: Path | None = None
    note: str = ""

    def fit(self, model: Model, history: PriceHistory) -> FittedModel:
        fitted = self._continued(model, history) if isinstance(model, Ensemble) else None
        fitted = fitted or model.fit(history)
        self.stored = stored_training(fitted)
        return fitted

    def take_over(self, folder: Path) -> None:
        """Keep the training behind reused scenarios, for the next day to find it here too."""
        found = output_as_written(folder, TRAINING_FILE)
        self.stored = found if isinstance(found, bytes) else None

    def _continued(self, model: Ensemble, history: PriceHistory) -> FittedModel | None:
        for folder in islice(self._folders_of_this_model(), _MOST_TRIED):
            found = output_as_written(folder, TRAINING_FILE)
            fitted = continued(model, history, found) if isinstance(found, bytes) else found
            if not isinstance(fitted, str):
                self.continued_from, self.note = folder, f"Continued the training of {folder}."
                return fitted
            self._explain(folder, fitted)
        return None

    def _folders_of_this_model(self) -> Iterator[Path]:
        if self.dependencies is None:
            return
        for folder in dict.fromkeys(self.folders):
            with suppress(InputError, OSError):
                trail = read_audit_trail(folder)
                if TRAINING_FILE not in trail.outputs:
                    continue
                changed = changed_since(trail, self.dependencies)
                if keys := [k for k in changed if k == SOFTWARE or k.startswith("forecast.")]:
                    self._explain(folder, f"{keys[0]} changed")
                else:
                    yield folder

    def _explain(self, folder: Path, reason: str) -> None:
        self.note = self.note or f"Did not continue the training of {folder}: {reason}."
