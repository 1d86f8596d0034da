"""The warnings that change a report's conclusion, which open the page and end its methods."""

from collections.abc import Iterator

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.differential.study import has_no_logs
from riccati_cli.ingest.duplicates import DUPLICATES
from riccati_cli.modules.associations import Cohort
from riccati_cli.modules.pooled import cohorts_of
from riccati_cli.report.contents import Contents
from riccati_cli.report.origin import Origin
from riccati_cli.store.text import printable

# With fewer independent samples, chance gives a genome many correlations above 0.9.
_FEW_SAMPLES = 15


def cautions(contents: Contents) -> list[tuple[str, str]]:
    """Return each warning's heading and text."""
    study, fit = contents.study, contents.fit
    # Without modules, their section says why.
    found = [
        ("The same samples", study.caution),
        ("Few samples", _few_samples(contents) * bool(len(study.modules))),
    ]
    for model in contents.models:
        notices = Origin.of(model).notices
        found += [("Duplicated samples", text) for text in notices if text.startswith(DUPLICATES)]
    for cohort in cohorts_of(contents.consensus, contents.options.survival):
        found += _of_design(cohort, bool(contents.answers))
    if fit and (names := fit.model.solution.samples.take(fit.outliers.flagged.nonzero()[0]).ids):
        kept = f"{counted(len(names), 'outlying sample')} ({listed(names, 3)})"
        found.append(("Outliers", f"Every result includes {kept}."))
    if any(has_no_logs(each.response) for each in contents.answers):
        found.append(("No logarithms", "The values are not logged, so the largest weigh most."))
    if contents.options.fdr == 1:
        text = "Modules and edges were not filtered by q, so any number of them may be chance."
        found.append(("Description only", text))
    return [(heading, printable(text)) for heading, text in found if text]


class _Warnings(Reporter):
    """Keeps the warnings, and no notes."""

    def note(self, text: str) -> None:
        pass


def _of_design(cohort: Cohort, has_contrasts: bool) -> Iterator[tuple[str, str]]:
    units = cohort.units
    units.design.report_confounding(warnings := _Warnings())
    yield from (("Confounding", cohort.prefix + text) for text in warnings.notices)
    if units.key and not units.was_named:
        yield (
            "Repeated subjects",
            f"{cohort.prefix}The {len(cohort.samples):,} samples come from "
            f"{units.subjects.max() + 1:,} subjects ({units.key}). The modules and edges take them "
            f"as independent{', though the contrasts do not' * has_contrasts}.",
        )


def _few_samples(contents: Contents) -> str:
    """Return a warning if the samples are few, or behave like too few for any edge; or else ''."""
    fit, n_samples = contents.fit, len(contents.study.modules.samples)
    independent, dependence = float(n_samples), ""
    if fit and (dependence := fit.dependence):
        independent = effective_samples(fit.model.solution.spectrum)
    if independent >= _FEW_SAMPLES and (len(contents.network) or not dependence):
        return ""
    return (
        (dependence or f"There are only {n_samples} samples.")
        + " With so few, chance alone gives high correlations, so few edges can pass, and a module "
        f"may be no more than the {contents.noun}s that differ between the conditions. More "
        "conditions or subjects help more than replicates do."
    )


def why_no_modules(contents: Contents) -> str:
    """Return what to say of a series in which no module was found."""
    fdr, n_samples = contents.options.of_modules.fdr, len(contents.study.modules.samples)
    dependence = contents.fit.dependence if contents.fit else ""
    if fdr == 1:
        return f"No module was found: too few {contents.noun}s rise and fall together."
    return (
        f"No module passed q ≤ {fdr:g}: when each {contents.noun}'s values are randomised, groups "
        f"about as tight as the best here still appear. "
        + (dependence or f"There are {counted(n_samples, 'sample')}.")
        + " The fewer they are, the tighter the groups that chance makes, and more conditions or "
        "subjects help more than replicates do."
    )
