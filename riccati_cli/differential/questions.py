"""The contrasts that a study's design offers, each as `riccati de` can test it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.design.factors import Design, Question
from riccati_cli.design.selection import select_samples
from riccati_cli.design.sheet import offered_columns
from riccati_cli.design.titles import with_implied
from riccati_cli.differential.contrast import contrast_of
from riccati_cli.differential.options import DeOptions
from riccati_cli.store.samples import Samples


def questions(
    samples: Samples,
    where: Sequence[str] = (),
    adjust: Sequence[str] = (),
    group_by: str | None = None,
    only_main: bool = False,
) -> Iterator[Question]:
    """Yield the contrasts that can be tested among the samples `where` says, the likeliest first.

    `adjust` and `group_by` are the user's own, and come before those that the design suggests.
    `only_main` leaves out numbers and incidental columns, such as sex.
    """
    # The titles are read before samples are chosen, as `de` reads them.
    samples = with_implied(samples, [*offered_columns(samples), *where, *adjust, group_by])
    samples = samples.take(select_samples(samples, where))
    design = Design.of(samples)
    own = {each.partition(":")[0].casefold() for each in adjust}
    for key in design.main_factors if only_main else design.testable():
        if key.casefold() in own:
            continue
        for asked in design.questions(key):
            keys = (*adjust, *(each for each in asked.adjust if each.casefold() not in own))
            asked = replace(asked, adjust=keys, group_by=group_by or asked.group_by)
            if found := _answerable(samples, asked):
                yield found


def _answerable(samples: Samples, question: Question) -> Question | None:
    """Return the question with those of its covariates that leave a test, or None if none does."""

    def uses(adjust: tuple[str, ...]) -> int:
        """Return how many of these covariates the contrast is given, or −1 if there is none."""
        options = DeOptions(**asdict(replace(question, adjust=adjust)))
        try:
            return len(contrast_of(samples, options, Reporter()).given)
        except (InputError, UsageError):
            return -1

    kept: tuple[str, ...] = ()
    if uses(kept) < 0:
        return None
    for key in question.adjust:
        if uses((*kept, key)) > len(kept):
            kept += (key,)
    return replace(question, adjust=kept)
