"""What a desk has said of a day that went otherwise than it was bid. It is kept with that day."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_jsonable_python

from cases.result_files import CORRECTIONS_FILE, STATEMENT_FILE, read_document
from forecasting.common.errors import InputError, listing
from forecasting.common.settings import Number, problems_in

ALL, MATCHED, ACCEPTED, MARGINAL_SHARE = "all", "matched", "accepted", "marginal-share"


class Matched(BaseModel):
    """The fleet's part of the operator's programme, and the file that it came from."""

    file: str
    sha256: str
    power_mw: dict[str, list[Number]]  # A unit that is not listed sold nothing.


class Corrections(BaseModel):
    """The content of `corrections.json`."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    format: Literal[1] = 1
    overrides: dict[str, Any] = {}
    accepted: dict[str, int] = {}
    marginal_share: Annotated[float, Field(ge=0, le=1)] = 1.0
    matched: Matched | None = None

    def described(self) -> dict[str, str]:
        """Describe each correction, by the name with which it is withdrawn."""
        texts = {
            key: f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in self.document()["overrides"].items()
        }
        texts |= {f"{ACCEPTED}.{u}": f"{ACCEPTED}.{u} = {n}" for u, n in self.accepted.items()}
        if self.marginal_share != 1:
            texts[MARGINAL_SHARE] = f"{MARGINAL_SHARE} = {self.marginal_share:g}"
        return texts | ({MATCHED: f"{MATCHED} = {self.matched.file}"} if self.matched else {})

    def without(self, names: Collection[str]) -> "Corrections":
        if ALL in names:
            return Corrections()
        accepted = {} if ACCEPTED in names else self.accepted
        return Corrections(
            overrides={key: value for key, value in self.overrides.items() if key not in names},
            accepted={u: n for u, n in accepted.items() if f"{ACCEPTED}.{u}" not in names},
            marginal_share=1.0 if MARGINAL_SHARE in names else self.marginal_share,
            matched=None if MATCHED in names else self.matched,
        )

    def updated(
        self,
        overrides: Mapping[str, Any],
        accepted: Mapping[str, int],
        marginal_share: float | None,
    ) -> "Corrections":
        # Overrides apply in order, so a new one must come after an earlier one with a `*`.
        changes = {
            "overrides": self.without(overrides).overrides | dict(overrides),
            "accepted": self.accepted | dict(accepted),
            "marginal_share": self.marginal_share if marginal_share is None else marginal_share,
        }
        return self.model_copy(update=changes)

    def document(self) -> dict[str, Any]:
        return dict(to_jsonable_python(dict(self), fallback=str))


def corrections_in(folder: Path) -> Corrections:
    """Read the corrections that are kept in a folder of offers."""
    document: dict[str, Any] = {}
    if (path := folder / CORRECTIONS_FILE).exists():
        document = read_document(path)
    elif (path := folder / STATEMENT_FILE).exists():
        statement = read_document(path)
        if "corrections" not in statement:  # The first release recorded them only here.
            document = {k: statement[k] for k in ("overrides", "marginal_share") if k in statement}
    if problems := problems_in(Corrections, document):
        raise InputError(
            listing(f"{path}: is damaged; delete it and correct the day anew", problems)
        )
    return Corrections.model_validate(document)


def require_withdrawable(names: Collection[str], kept: Collection[Corrections]) -> None:
    known = list(dict.fromkeys(name for each in kept for name in each.described()))
    for name in names:
        if name != ALL and all(each.without([name]) == each for each in kept):
            choices = f"choose from {', '.join([*known, ALL])}" if known else "there is none"
            raise InputError(f"--withdraw {name}: no such correction is kept; {choices}")
