"""A sample sheet given with --samples, added to a stored dataset or model for one run."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.titles import with_implied
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples


def described(
    samples: Samples, sheet: Path | None, options: Iterable[str | None], reporter: Reporter
) -> Samples:
    """Return the samples with the `sheet`'s columns, and the implied ones that `options` name."""
    if sheet is not None:
        # The readers load Arrow, which a run with no sheet need not wait for.
        from riccati_cli.ingest.characteristics import with_sheet

        samples = with_sheet(samples, sheet, reporter)
    return with_implied(samples, options)


def with_columns(
    models: Sequence[Model], sheet: Path | None, reporter: Reporter
) -> Sequence[Model]:
    """Return the models with the sheet's columns. Of several, it need describe only one."""
    if sheet is None:
        return models
    found, errors = [], []
    for model in models:
        try:
            found.append(_with_columns(model, sheet, reporter))
        except InputError as error:
            found.append(model)
            errors.append((model, error))
    if len(errors) == len(models):
        raise errors[0][1]
    for model, cause in errors:
        reporter.warn(f"{model.path} keeps its own columns. {cause}")
    return found


def _with_columns(model: Model, sheet: Path, reporter: Reporter) -> Model:
    """Return a copy of the model. The columns that shaped its fit stay as they were."""
    stored = model.solution.samples
    columns = described(stored, sheet, (), reporter).characteristics
    keys = [*(each.key for each in model.solution.covariates), *filter(None, [model.group_by])]
    fitted = {key.casefold(): stored.values(key) for key in keys}
    if changed := [key for key, new in columns.items() if fitted.get(key.casefold(), new) != new]:
        reporter.warn(
            f"The model was fitted with the earlier {listed(changed)}, which stays. To change "
            "that, give the sheet to `riccati fit --samples`."
        )
    kept = {key: fitted.get(key.casefold(), new) for key, new in columns.items()}
    kept |= {
        key: stored.values(key) for key in keys if key.casefold() not in map(str.casefold, kept)
    }
    model = copy(model)
    model.solution = replace(model.solution, samples=Samples(stored.ids, kept))
    return model
