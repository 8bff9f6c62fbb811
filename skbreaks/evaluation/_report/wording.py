"""A diagnosis in words."""

import html
import re
import textwrap
from typing import Any

import pandas as pd

from skbreaks._display.text import format_pvalue
from skbreaks._time.dates import format_label
from skbreaks.evaluation._report.findings import LOSS_TESTS, Findings
from skbreaks.evaluation._report.remedies import CORRECTOR, FULL, INTERVALS

# A gain that is worth trying where something seems wrong, although it is not significant.
_PROMISING = 0.9
# An episode has ended if the loss is back within this multiple of its level before.
_RECOVERED = 1.5
_ARGUMENT = re.compile(r"\b(\w+)=")
_NAMES = {
    "loss_stability": "loss stability test",
    "breakdown": "breakdown test",
    "forecast_break": "forecast break test",
    "coefficient_break": "sup-Wald test",
    "comparison": "Diebold-Mariano test",
}
_LEADS = {True: "Yes.", False: "There is no clear sign of it.", None: "Inconclusive."}
_CAUSES = {
    "coefficients": "changed coefficients",
    "noise": "larger noise",
    "overfitting": "overfitting",
}


def as_text(title: str, found: Findings) -> str:
    def paragraph(text: str) -> str:
        return textwrap.indent(textwrap.fill(text, 94, break_on_hyphens=False), "  ")

    words, code = advice(found)
    parts = [title, f"What to do\n{paragraph(words)}"]
    parts += [f"    {code}"] if code else []
    parts += [f"{question}\n{paragraph(answer)}" for question, answer in _answers(found).items()]
    if found.comparison is not None:
        parts.append(textwrap.indent(_table(found).to_string(), "  "))
    return "\n\n".join([*parts, _footer(found)])


def as_html(title: str, found: Findings) -> str:
    words, code = advice(found)
    parts = [f"<h3>{html.escape(title)}</h3><h4>What to do</h4><p>{html.escape(words)}</p>"]
    parts += [f"<pre><code>{html.escape(code)}</code></pre>"] if code else []
    parts += [f"<h4>{q}</h4><p>{html.escape(a)}</p>" for q, a in _answers(found).items()]
    parts += [] if found.comparison is None else [_table(found).to_html()]
    return f"<div>{''.join(parts)}<p>{_footer(found)}</p></div>"


def advice(found: Findings) -> tuple[str, str | None]:
    """What to do, and the model to use if that is another one."""
    code, windows = found.code or {}, [name for name in found.better if name != CORRECTOR]
    if found.winners:
        name = found.winners[0]
        return f"{_action(name)}: {_gain(found, name)}.", code.get(name)
    if found.break_matters and windows:
        name, date = windows[0], format_label(getattr(found.forecast_break, "break_label", None))
        reason = f"the break at {date} matters for the next forecast, and {_gain(found, name)}"
        return f"{_action(name)}: {reason}.", code.get(name)
    if found.is_too_recent and found.cause != "noise":
        date = format_label(found.late_label)
        words = f"Inconclusive. There seems to be a break at {date}, too recent to judge."
        if "adaptive" in code:
            words += " Refit often with the default window, which follows a break if it lasts."
        return words, code.get("adaptive")
    if found.broke_down:
        return _after_breakdown(found, code)
    if found.broke_down is None or found.break_matters is None:
        if promising := _promising(found, code):
            return promising
        return "Inconclusive, for the reasons below. Until more is known, fit on all rows.", None
    return "Keep the model, and fit it on all rows. Nothing shows that a change would help.", None


def _after_breakdown(found: Findings, code: dict[str, str]) -> tuple[str, str | None]:
    rose = f"The loss rose at {format_label(found.break_label)}"
    if found.cause == "noise":
        return (
            f"Keep all rows, and let the intervals follow the errors. {rose}, mostly through "
            "larger noise, which no window removes.",
            code.get(INTERVALS),
        )
    if found.cause == "overfitting":
        return "Keep all rows, and use fewer columns or a penalty: the model overfits.", None
    if promising := _promising(found, code, f"{rose}. "):
        return promising
    if episode := _episode(found):
        return (
            f"Keep the model. {rose}, but has come back since. If that episode will not recur, "
            f"run diagnose again with exclude=[{episode}].",
            None,
        )
    return (
        f"Inconclusive. {rose}, but nothing that was tried clearly mends it. Check the data "
        "around that date, and look for a predictor of the change.",
        None,
    )


def _promising(found: Findings, code: dict[str, str], why: str = "") -> tuple[str, Any] | None:
    if not found.better or _relative(found, name := found.better[0]) >= _PROMISING:
        return None
    words = f"Inconclusive. {why}Try {_subject(name)}: {_gain(found, name)}, but not significantly."
    return words, code.get(name)


def _episode(found: Findings) -> str | None:
    """The span of higher losses, if it is over."""
    if found.loss_stability is None or (rise := found.rising_regime) is None:
        return None
    regimes = found.loss_stability.regimes
    is_high = (regimes["mean_loss"] > _RECOVERED * regimes["mean_loss"][rise - 1]).to_numpy()
    if is_high[-1] or not is_high[rise]:
        return None
    ends = found.break_label, regimes["last"][rise + is_high[rise:].argmin() - 1]
    return repr(tuple(int(at) if pd.api.types.is_integer(at) else format_label(at) for at in ends))


def _answers(found: Findings) -> dict[str, str]:
    return {
        "Has the model broken down?": _on_breakdown(found),
        "Does a break matter for the next forecast?": _on_forecast(found),
        "Which past rows should it be fitted on?": _on_windows(found),
    }


def _on_breakdown(found: Findings) -> str:
    search, fixed = found.loss_stability, found.breakdown
    if search is None and fixed is None:
        return _cannot_tell(found, "breakdown")
    rose = f"loss rose at {format_label(found.break_label)}"
    if found.broke_down:
        sentences = [f"Yes. Its {rose}."]
    elif found.broke_down is None and found.alarms:
        sentences = [f"Inconclusive. Its {rose}, but a stable model might do the same."]
    elif found.broke_down is None:
        sentences = ["Inconclusive. The resamples are too few to decide: raise n_resamples."]
    elif found.rejects("loss_stability"):
        sentences = ["No. Its loss changed, but fell."]
    else:
        sentences = ["There is no clear sign of it."]
    if search is not None and found.rejects("loss_stability"):
        firsts = list(search.regimes["first"])
        if found.rising_regime is not None:
            firsts[found.rising_regime] = found.break_label
        pairs = zip(search.regimes["mean_loss"], firsts, strict=True)
        spans = "; ".join(f"{_number(loss)} from {format_label(at)}" for loss, at in pairs)
        sentences.append(f"The mean loss was about {spans} {_cited(found, 'loss_stability')}.")
    elif search is not None:
        sentences.append(f"No date stands out in a search {_cited(found, 'loss_stability')}.")
    if fixed is not None:
        in_sample = fixed.in_sample_losses.mean() + fixed.overfit_correction
        sentences.append(
            f"Fitted once and used from {format_label(fixed.surprise_losses.index[0])}, its "
            f"out-of-sample loss was {_number(fixed.mean_loss)}, and its in-sample loss "
            f"{_number(in_sample)} {_cited(found, 'breakdown')}."
        )
        if fixed.causes is not None and found.rejects("breakdown"):
            parts = fixed.causes.clip(lower=0).sort_values(ascending=False)
            parts = parts[parts > 0.01 * parts.sum()] / parts.sum()
            listed = ", ".join(f"{_CAUSES[k]} {part:.0%}" for k, part in parts.items())
            sentences += [f"Causes of the excess: {listed}."] * bool(listed)
    for name in LOSS_TESTS:
        decides = name in found.alarms and not found.broke_down
        notes = getattr(getattr(found, name), "notes", ())
        shown = [note for note in notes if decides or note not in found.doubts(name)]
        sentences += map(_without_other_arguments, shown)
    return " ".join(sentences)


def _on_forecast(found: Findings) -> str:
    test, matters = found.forecast_break, found.break_matters
    if test is None and found.comparison is None:
        return _cannot_tell(found, "forecast_break")
    if found.best_window is not None:
        sentences = [f"Yes. Out of sample, {_subject(found.best_window)} beats the full sample."]
    elif matters is False and (found.harmful or not found.better):
        sentences = ["No."]
    else:
        sentences = [_LEADS[matters]]
    if found.is_too_recent and not matters:
        date = format_label(found.late_label)
        return f"Inconclusive. The break at {date} is too near the end for the test to reach."
    if test is None:
        return " ".join([*sentences, f"No linear test was run. {found.skipped['forecast_break']}"])
    if test.break_index is None:
        return " ".join([*sentences, "No break, at any date, would move this forecast."])
    doubts, date = found.doubts("forecast_break"), format_label(test.break_label)
    cited = _cited(found, "forecast_break")
    if not doubts:
        full, later = (_number(test.forecasts[name]) for name in ("full", "post_break"))
        sentences.append(
            f"A break at {date} would move the forecast most: from {full} to {later}, which is "
            f"{'' if found.rejects('forecast_break') else 'not '}significantly more than it takes "
            f"for dropping the earlier rows to pay {cited}."
        )
        sentences += found.forecast_notes
    elif test.pvalue > found.alpha:
        sentences.append(f"A linear model finds no break that moves this forecast enough {cited}.")
    elif not matters:
        sentences += [f"A linear model points to a break at {date}, but is no guide here.", *doubts]
    if not matters and (found.rejects("forecast_break") or (doubts and test.pvalue <= found.alpha)):
        if found.harmful is not None:
            times = _relative(found, found.harmful)
            sentences.append(f"Out of sample, acting on it gave {times:.2f} times the loss.")
        elif found.comparison is not None:
            sentences.append("Out of sample, no window is clearly better.")
    return " ".join(sentences)


def _on_windows(found: Findings) -> str:
    if found.comparison is None:
        return _cannot_tell(found, "comparison")
    if set(found.comparison.index) == {FULL, CORRECTOR}:
        return "A frozen model cannot be refitted, so no window was tried."
    periods, windows = found.periods, [name for name in found.better if name != CORRECTOR]
    first, last = map(format_label, periods[[0, -1]])
    span = f"From {first} to {last}, with {found.refits} refit(s),"
    if not windows:
        return f"All of them. {span} no window had a lower loss than the full sample."
    name = found.best_window or windows[0]
    loss, full = found.comparison.loc[[name, FULL], "mean_loss"]
    figures = (
        f"{span} {name!r} had a mean loss of {_number(loss)} against the full sample's "
        f"{_number(full)} ({_NAMES['comparison']}, p = {format_pvalue(_pvalues(found)[name])})."
    )
    if found.best_window is None:
        return f"No window is clearly better than all the rows. {figures}"
    if windows[0] != name:
        figures += f" {windows[0]!r} did better still, but too unevenly to be significant."
    return f"Those that the window {name!r} picks. {figures}"


def _footer(found: Findings) -> str:
    chance = f"{found.alpha * 100:g}% chance of a false alarm"
    if found.code is None:
        return f"Each test has its own {chance}."
    return f"The p-values are adjusted, so that the tests share one {chance}."


def _action(name: str) -> str:
    if name == CORRECTOR:
        return "Correct the forecasts from recent errors, and give partial_fit each new outcome"
    return f"Refit with the window {name!r}"


def _subject(name: str) -> str:
    return "ForecastCorrector" if name == CORRECTOR else f"the window {name!r}"


def _gain(found: Findings, name: str) -> str:
    return f"out of sample that cut the loss by {1 - _relative(found, name):.0%}"


def _relative(found: Findings, name: str) -> float:
    assert found.comparison is not None
    return float(found.comparison.loc[name, "relative_loss"])


def _cannot_tell(found: Findings, name: str) -> str:
    return f"Inconclusive. {found.skipped[name]}"


def _cited(found: Findings, name: str) -> str:
    is_bound = getattr(found, name).pvalue_is_bound and found.adjusted[name] < found.alpha
    value = format_pvalue(found.adjusted[name], is_bound=is_bound)
    return f"({_NAMES[name]}, p {value if is_bound else '= ' + value})"


def _without_other_arguments(note: str) -> str:
    """A test's note, less the sentences that advise arguments of that test."""
    first, *rest = re.split(r"(?<=\.) ", note)
    return " ".join([first, *(s for s in rest if set(_ARGUMENT.findall(s)) <= {"loss"})])


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def _pvalues(found: Findings) -> pd.Series:
    """Each remedy's, and none below that of the comparison as a whole if it is better."""
    assert found.comparison is not None
    pvalues = found.comparison["adjusted_pvalue"]
    return pvalues.where(
        ~pvalues.index.isin(found.better), pvalues.clip(found.adjusted["comparison"])
    )


def _table(found: Findings) -> pd.DataFrame:
    assert found.comparison is not None
    columns = {
        "mean loss": found.comparison["mean_loss"].map(_number),
        "relative": found.comparison["relative_loss"].map("{:.3f}".format),
        "p-value": _pvalues(found).map(format_pvalue, na_action="ignore"),
    }
    return pd.DataFrame(columns).fillna("")
