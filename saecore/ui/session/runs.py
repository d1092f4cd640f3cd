"""Estimating one visitor's study, and whether the results still match it."""

from functools import partial
from operator import attrgetter

from saecore.base.errors import InputError
from saecore.review.results import Results
from saecore.study.policy_settings import POLICY_KEYS
from saecore.ui.jobs import Job, quick_then_all
from saecore.ui.session.inputs import Inputs
from saecore.ui.session.memory import share_memory
from saecore.ui.session.preparation import Prepared


class Runs(Inputs):
    """`job` is the latest run, which may be under way."""

    job: Job[Results] | None = None

    def clear(self) -> None:
        with self._lock:
            self.stop()
            super().clear()
            self.job = None
            self._earlier: Results | None = None

    def run(self) -> None:
        """Start estimating, in place of any run under way. Earlier results stay until the first new ones arrive."""
        with self._lock:
            if study := self.whole_prepared.study:
                self.stop()
                share_memory(self.cache)
                self._earlier = self._latest
                self.job = Job(partial(quick_then_all, study, self.cache), attrgetter("aggregates", "changes"))

    def stop(self) -> None:
        if self.job:
            self.job.stop()

    def __del__(self) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return bool(self.job and self.job.running)

    @property
    def _latest(self) -> Results | None:
        if self.job and self.job.result:
            self._earlier = None
            return self.job.result
        return self._earlier

    @property
    def whole_results(self) -> Results | None:
        """The latest results under the present thresholds, with no estimation. They may be stale or partial."""
        latest = self._latest
        prepared = self.whole_prepared
        if latest is None:
            return None
        return self.derived("results", (latest, prepared), partial(_reclassified, latest, prepared), of_whole=True)

    @property
    def results(self) -> Results | None:
        """Those of the variable on screen; None if it was added after the run."""
        results = self.whole_results
        if results is None or self.variable not in (results.variables or ("",)):
            return None
        return results.variable(self.variable or None)

    @property
    def stale(self) -> bool:
        """Whether the files or settings have changed since the results were computed."""
        results = self.results
        return bool(results and results.study is not self.study)

    @property
    def partial(self) -> bool:
        """Whether the results lack a scenario or an estimator that their study asks for."""
        results = self.whole_results
        return bool(results and _is_partial(results))

    @property
    def complete_results(self) -> Results | None:
        """Every variable's results, unless stale or partial. A run may deliver at any moment, so they are read once."""
        results = self.whole_results
        return results if results and results.study is self.whole_prepared.study and not _is_partial(results) else None


def _is_partial(results: Results) -> bool:
    if variables := results.study.variables:
        return variables != results.variables or any(_is_partial(results.variable(name)) for name in variables)
    lacks_scenario = set(results.study.description.scenarios) != set(results.scenarios)
    return lacks_scenario or any(len(fit.estimates) < len(fit.settings.estimators) for fit in results.fits)


def _reclassified(results: Results, prepared: Prepared) -> Results:
    if prepared.study is results.study:
        return results
    if prepared.study and results.is_current(prepared.study):
        return results.reclassified(prepared.study)
    policy = {key: prepared.draft.given.get(key) for key in POLICY_KEYS}
    try:
        return results.reclassified(results.study.with_changes(policy))
    except InputError:
        return results
