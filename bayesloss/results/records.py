"""Any record, and what follows from any."""

import pandas as pd

from bayesloss.backtests.result import BacktestRecord, about_backtest
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.coefficients import coefficients
from bayesloss.severity.averaging.ranking import RankingRecord
from bayesloss.severity.averaging.severities import Basis
from bayesloss.severity.averaging.warnings import about_ranking, about_study, check_converged, travelling
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.sampling.posterior import Sampled

type Ranked = RankingRecord | StudyRecord
type Record = Estimate | Sampled | Ranked | BacktestRecord

_NAMES = {Estimate: "a fit", Sampled: "a posterior", RankingRecord: "a ranking", StudyRecord: "a study"}
_OTHER_NAMES = {BacktestRecord: "a back-test"}


def record_of[T](source: object, *kinds: type[T]) -> T:
    """The record behind what a user holds, which must be of one of these kinds."""
    if not isinstance(record := getattr(source, "__record__", source), kinds):
        *others, last = ((_NAMES | _OTHER_NAMES)[kind] for kind in kinds)
        expected = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"Expected {expected}; got {type(source).__name__}.")
    return record


def ranking_of(source: object) -> RankingRecord:
    record = record_of(source, RankingRecord, StudyRecord)
    return record.ranking if isinstance(record, StudyRecord) else record_of(record, RankingRecord)


def fit_of(source: object) -> Estimate:
    """Of a ranking or a study, the best."""
    record: object = record_of(source, *_NAMES)
    return record_of(getattr(record, "fit", getattr(record, "best", record)), Estimate)


def notes_on(record: Ranked | BacktestRecord) -> list[Note]:
    if isinstance(record, BacktestRecord):
        return list(about_backtest(record))
    return list(about_study(record) if isinstance(record, StudyRecord) else about_ranking(record))


def basis_of(study: StudyRecord) -> Basis:
    pools = {scope: pool for scope, pool in study.pools.items() if scope == "all" or pool.is_sound}
    best = {scope: pool.posteriors[pool.model_weights.argmax()] for scope, pool in pools.items()}
    return Basis(study.claims, pools, best, study.options.seed, travelling(study), study.options.interval)


def sound_basis_of(study: StudyRecord) -> Basis:
    """A saved study may rest on chains for which an analysis would be refused."""
    check_converged(study.pools["all"])
    return basis_of(study)


def coefficients_of(record: Ranked) -> pd.DataFrame:
    return record.coefficients if isinstance(record, StudyRecord) else coefficients(record)


def tables_of(record: Ranked) -> dict[str, pd.DataFrame]:
    """By the names of their files."""
    tables = {"models": record.table}
    if isinstance(record, StudyRecord):
        tables |= {"risk": record.whole_risk(), "diagnostics": record.diagnostics}
    if len(terms := coefficients_of(record)):
        tables["coefficients"] = terms
    # A file that travels alone must still say that rows were left out.
    left_out = {"rows_left_out": record.claims.left_out} if record.claims.left_out else {}
    return {name: table.assign(**left_out) for name, table in tables.items()}
