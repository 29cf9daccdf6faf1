"""Which assets and times of a day can be trusted, with a note for each that cannot."""

from collections.abc import Mapping

import numpy as np

from pdfpipe.marketdata.account import counted, some
from pdfpipe.marketdata.options import Options
from pdfpipe.marketdata.series import SILENCE, Series, silences, standstills, wild_prints
from pdfpipe.marketdata.session import Session
from pdfpipe.ticks import Array

_ERRATIC = 0.05
_LEAP = 0.2


def usable_series(
    series: Mapping[str, Series | None], session: Session, options: Options, notes: list[str]
) -> dict[str, Series]:
    """The assets that have enough trades and a price that moves."""
    usable, thin, flat, erratic, leaps = {}, [], [], [], []
    prints: list[tuple[str, int, float]] = []
    for name, each in series.items():
        tame = each
        if each and (wild := wild_prints(each.log_prices)).any():
            odd = each.where(wild)
            prices = odd.log_prices if options.log_prices else np.exp(odd.log_prices)
            prints += zip([name] * len(odd), odd.stamps, prices, strict=True)
            tame = each.where(~wild)
            each = tame if options.drop_wild else each
        if not each or len(each) < options.min_trades:
            thin.append(f"{name} ({len(each or ())})")
        elif np.ptp(each.log_prices) == 0:
            flat.append(name)
        else:
            usable[name] = each
            if np.quantile(np.abs(np.diff(each.log_prices[:1000])), 0.8) > _ERRATIC:
                erratic.append(name)
            elif tame and (stamp := _first_leap(tame)) is not None:
                leaps.append(f"{name} at {session.clock(stamp)}")
    if prints:
        shown = [
            f"{name} at {session.clock(stamp)} ({price:.8g})" for name, stamp, price in prints[:3]
        ]
        found = f"{counted(len(prints), 'wild print')}: {', '.join(shown)}"
        found += ", …" if len(prints) > 3 else ""
        notes.append(
            f"Removed {found}." if options.drop_wild else f"Kept {found}. See --drop-wild."
        )
    if thin:
        notes.append(
            f"Missing, with too few trades (--min-trades {options.min_trades}): {some(thin, 20)}."
        )
    if flat:
        notes.append(f"Missing, since the price never changes: {some(flat, 20)}.")
    if erratic:
        notes.append(
            f"The price often moves over {_ERRATIC:.0%} between trades: {some(erratic)}. Are "
            "several assets under one name? See --symbol-column, --keep and --log-prices."
        )
    if leaps:
        notes.append(
            f"Kept a move of over {_LEAP:.0%} in one trade that is no isolated print: "
            f"{some(leaps)}. Look for a run of bad prices, or a change of unit."
        )
    return usable


def _first_leap(series: Series) -> int | None:
    if np.ptp(series.log_prices) <= np.log1p(_LEAP):
        return None
    after = series.stamps[1:][np.abs(np.diff(series.log_prices)) > np.log1p(_LEAP)]
    return int(after[0]) if len(after) else None


def masked(
    covariance: Array,
    usable: Mapping[str, Series],
    assets: list[str],
    session: Session,
    notes: list[str],
) -> Array:
    """The covariances of the usable assets among all, with NaN wherever one was long silent.

    An estimator would give such a time a variance near zero, or one borrowed from hours away.
    """
    if low := [name for j, name in enumerate(usable) if not (covariance[:, j, j] > 0).all()]:
        notes.append(f"At some times the method gave no positive variance for {some(low)}.")
    margin = SILENCE / 4 * (session.end - session.start)
    silent, frozen = [], []
    for index, (name, each) in enumerate(usable.items()):
        gaps = silences(each.stamps, session.start, session.end)
        frozen += [
            f"{name} {session.clock(start)}-{session.clock(end)}"
            for start, end in standstills(each, session.start, session.end)
            if not any(start <= since and until <= end for since, until in gaps)
        ]
        for start, end in gaps:
            after = session.grid >= start + (margin if start > session.start else 0)
            before = session.grid <= end - (margin if end < session.end else 0)
            covariance[after & before, index, :] = covariance[after & before, :, index] = np.nan
            silent.append(f"{name} {session.clock(start)}-{session.clock(end)}")
    if silent:
        notes.append(f"Missing for a long stretch without trades: {some(silent)}.")
    if frozen:
        notes.append(
            f"The price stands still while trades go on, as in a stale feed: {some(frozen)}. "
            "Do not trust the estimates there."
        )
    if len(usable) == len(assets):
        return covariance
    present = np.flatnonzero([name in usable for name in assets])
    result = np.full((len(covariance), len(assets), len(assets)), np.nan)
    result[:, present[:, None], present] = covariance
    return result
