"""What the page says first when the samples can show little."""

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.progress import counted
from riccati_cli.report.contents import Contents

# With fewer independent samples, chance gives a genome many correlations above 0.9.
_FEW_SAMPLES = 15


def few_samples_warning(contents: Contents) -> str:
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
