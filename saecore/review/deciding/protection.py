"""Every suppression that a review's confidential figures need, over its sums and its variables."""

from saecore.review.deciding.audit import audit
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.deciding.joint import JointPublication
from saecore.review.deciding.linked_variables import linked_suppressions
from saecore.review.deciding.publication import Publication, publication


def protected(published: Publication, rules: DisclosureRules | None = None) -> Decisions:
    """The decisions, with all that must be suppressed so that no sum and no variable gives a confidential figure away.

    Parameters
    ----------
    published : Publication
        That of the whole review, with or without variables.
    rules : DisclosureRules, optional

    Returns
    -------
    Decisions

    Examples
    --------
    >>> from saecore.review.deciding.protection import protected
    >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
    >>> review.with_decisions(protected(review.publication)).decisions.rulings
    ()
    """
    parts = dict(published.parts) if isinstance(published, JointPublication) else {"": published}
    decisions = published.decisions
    while True:  # Each round only adds rulings, of which there are finitely many.
        linked = linked_suppressions(parts)
        before = decisions
        for name, part in parts.items():
            own = part.decisions.with_rulings(linked[name])
            own = own if any(linked.values()) else audit(part, rules).accepted(own)
            if own != part.decisions and part.tables:
                decisions = decisions.with_variable(name, own)
                parts[name] = publication(part.tables, own)
        if decisions == before:
            return decisions
