"""A paper's claims, as its published.toml states them."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from sumo_mixed.errors import InputError
from sumo_mixed.settings import Settings, validate
from sumo_mixed.study.reading import flatten, read_toml

_SELECTORS = ("where", "against", "over", "along")


class Claim(Settings):
    """A `[[claim]]` table: a published figure, an order or a trend, or a row of them."""

    study: str
    text: str
    source: str
    """Where the paper says it."""
    metric: str
    paper: float | list[float] | None = None
    """With `against`, a signed change in percent. A list has an entry per value of `over`."""
    order: Literal["lower", "higher"] | None = None
    """How the metric compares with that of `against`."""
    trend: Literal["falls", "rises"] | None = None
    """What the metric, or its signed change, does `along` a column."""
    where: dict[str, Any] = {}
    against: dict[str, Any] | None = None
    """What to change in `where` to find the runs to compare with."""
    over: dict[str, list[Any]] = {}
    along: dict[str, list[float]] = {}
    at_most: bool = False
    """The paper gives an upper bound."""
    calibrated: bool = False
    """Something of ours was fitted to this figure, or inferred from it."""
    confirmed: bool = True
    """False for a figure that could not be checked at its source."""
    free: str | None = None
    """The column that has the metric for the same vehicles cruising freely."""
    main: bool | list[Any] = False
    """Whether it is one of the paper's main claims, or for which values of `over`."""
    table: str = "runs.csv"

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(each is not None for each in (self.paper, self.order, self.trend)) != 1:
            raise ValueError(f"'{self.text}' needs exactly one of paper, order and trend")
        if self.order and self.against is None:
            raise ValueError(f"'{self.text}' has an order, so it needs 'against'")
        if [len(set(values)) > 1 for values in self.along.values()] != [True] * bool(self.trend):
            raise ValueError(
                f"'{self.text}': a trend, and only a trend, has 'along', which is one column with "
                "two or more values"
            )
        if isinstance(self.main, list) and any(each not in self._labels for each in self.main):
            raise ValueError(f"'{self.text}': 'main' may list only values of 'over'")
        return self

    @property
    def _labels(self) -> list[Any]:
        return next(iter(self.over.values()), [])

    def one_by_one(self) -> list[dict[str, Any]]:
        """A claim for each value of `over`, as the manifest stores it."""
        figures: list[Any] = self.paper if isinstance(self.paper, list) else [self.paper]
        if self.paper is None and self.over:
            figures *= len(self._labels)
        if any(len(values) != len(figures) for values in self.over.values()):
            raise ValueError(f"'{self.text}' needs one figure for each value of 'over'")
        claims = []
        for index, figure in enumerate(figures):
            where = self.where | {key: values[index] for key, values in self.over.items()}
            is_main = self._labels[index] in self.main if isinstance(self.main, list) else self.main
            fields = self.model_dump(exclude={"study", "over"})
            claims.append(fields | {"where": where, "paper": figure, "main": is_main})
        return claims


def read_claims(path: Path, study: str) -> list[dict[str, Any]]:
    """The claims about one study, a figure each."""
    published, claims = read_toml(path), []
    exact = published.get("exact", [])
    if not isinstance(exact, list):
        raise InputError(f"{path}: 'exact' lists the studies in which nothing is random")
    for table in published.get("claim", []):
        selectors = {key: flatten(table[key]) for key in _SELECTORS if key in table}
        claim = validate(Claim, table | selectors, f"{path.name}: claim")
        try:
            figures = claim.one_by_one()
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        if study in (claim.study, claim.study.rpartition("/")[2]):
            claims += [figure | {"exact": claim.study in exact} for figure in figures]
    return claims
