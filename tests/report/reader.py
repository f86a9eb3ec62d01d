"""A reader who checks each sentence of a sweep's report against its CSV files, with pandas alone.

A sentence with a number that no check knows is an error too.
"""

import math
import re

import numpy as np
import pandas as pd
import pytest

from tests.report.random_study import AXES

COLUMN_OF = {label: column for column, label in AXES.values()}
VARIABLES = {
    "wait time": "wait_time",
    "takeover time": "takeover_time",
    "final frequency of A2": "final_allele_frequency_1_A2",
    "height of the entropy-production peak": "peak_height",
    "final Fst between the demes": "final_fst",
    "threshold of the selection coefficient": "threshold",
}
N = r"(-?[\d,.]+(?:e-?\d+)?%?)"
UNIT = r"(?: (?:per )?(?:generation|time unit)s?)?"
LABEL = rf"((?:median |average )?(?:{'|'.join(VARIABLES)})|probability of (?:fixation|a takeover))"
PLACE = r"(?: \(([^)]*)\))?"
NOUN = r"(?:solved |other |more )*(?:point|run)s?"
#: `3 of 4 points (75%)`, `all 4 points`, `none of 4 points`, `the one point` or `no point`.
PART = rf"((?:[\d,]+ of|all|none of) [\d,]+ {NOUN}(?: \([^)]*\))?|(?:the one|no) {NOUN})"
#: These have numbers, but no claim about the points.
FIXED = (
    r"Some changes between|It jumps as|A frequency below|The search looks at|Of several peaks",
    r"(Above|Below|Just above|Just below) the threshold|A run counts if",
    r"(Against ln|The fit rests|Between the two smallest)",  # test_slopes.py has these
)
CHECKS = []


def checks(pattern):
    def register(function):
        CHECKS.append((re.compile(pattern), function))
        return function

    return register


def value_of(text):
    return float(text.rstrip("%").replace(",", "")) / (100 if text.endswith("%") else 1)


def assert_reads(text, value):
    """The text is the value, rounded to its last digit, and has three digits or says all."""
    if text.endswith("%"):
        assert value_of(text) == pytest.approx(value, abs=0.0051, rel=0)
        return
    mantissa, _, exponent = text.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    assert abs(value_of(text) - value) <= min(0.51 * last_digit, 0.0051 * abs(value)) + 1e-12


def assert_spread(text, values):
    low, _, high = text.partition(" to ")
    assert_reads(low, values.min())
    assert_reads(high or low, values.max())


def assert_part(text, holds, among):
    amount, total = int((holds & among).sum()), int(among.sum())
    numbers = [int(x.replace(",", "")) for x in re.findall(r"\b[\d,]+\b", text.partition("(")[0])]
    expected = {"all": [total], "none": [total], "the": [], "no": []}.get(text.split()[0])
    assert numbers == (expected if expected is not None else [amount, total])
    assert amount == {"all": total, "none": 0, "the": 1, "no": 0}.get(text.split()[0], amount)


def censored_median(times):
    rising = np.sort(times.to_numpy())
    return rising[math.ceil(len(rising) / 2) - 1]


class Reader:
    """`values` and `holds` are what the last sentences spoke of, with an entry for each point."""

    def __init__(self, folder):
        runs = pd.read_csv(folder / "summary.csv").join(
            pd.read_csv(folder / "alleles.csv").filter(like="final_")
        )
        runs["caveats"] = runs.caveats.astype("string").fillna("").astype(str)
        self.folder, self.runs, self.solved = folder, runs, runs.status == "ok"
        self.axes = [column for column in COLUMN_OF.values() if column in runs]
        self.is_pooled = "replicate" in runs
        self.points = runs[self.axes].drop_duplicates().reset_index(drop=True)
        early = runs.caveats.str.contains("stopped_early") & runs.takeover_time.isna()
        self.cut_short = self.each(early, "any")
        self.counted = self.solved & ~early.groupby(self.keys).transform("any")
        self.lost = (runs.fate == "never") & runs.get("loss_time", runs.wait_time * np.nan).notna()
        self.column = self.values = self.holds = self.axis = None

    @property
    def keys(self):
        return [self.runs[axis] for axis in self.axes]

    def each(self, series, how):
        return series.groupby(self.keys, sort=False).agg(how).reset_index(drop=True)

    def speak_of(self, label):
        how, _, rest = label.partition(" ")
        if label == "probability of a takeover":
            times = self.runs.takeover_time
            trials = self.each(times != 0, "sum").where(~self.cut_short)
            self.column, self.values = (
                "takeover",
                self.each(times > 0, "sum") / trials.replace(0, np.nan),
            )
        elif label == "probability of fixation":
            first = self.runs.fixation_time.notna() & ~(
                self.runs.loss_time < self.runs.fixation_time
            )
            self.column, self.values = "fixation", self.each(first, "mean")
        elif how == "median":
            self.column = VARIABLES[rest]
            self.values = self.each(self.runs[self.column], censored_median).where(~self.cut_short)
        else:
            self.column = VARIABLES[rest if how == "average" else label]
            self.values = self.each(self.runs[self.column], "mean")
        if self.column.startswith("final_allele"):
            self.values = self.values.mask(self.values < 1e-12, 0)

    @property
    def told(self):
        """The values that a range is about. Waits of 0 are told apart."""
        known = self.values.dropna()
        return known[known != 0] if self.column.endswith("_time") and known.any() else known

    def at(self, place):
        """The points with these settings, as in `dominance = 0, start = rare`."""
        found = pd.Series(True, self.points.index)
        for label, text in re.findall(r"(?:^|, )([a-z ]+) = ([^,;]+)", place.partition(";")[0]):
            column = self.points[COLUMN_OF[label]]
            found &= column == (text if text.isalpha() else float(text))
        return found

    def read(self, paragraph):
        paragraph = re.sub(r"^With [^:]+, where the search starts: ", "", paragraph)
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", paragraph):
            for pattern, check in CHECKS:
                if match := pattern.fullmatch(sentence):
                    try:
                        check(self, *match.groups())
                    except AssertionError as error:
                        raise AssertionError(f"{self.folder}: {sentence}") from error
                    yield check.__name__
                    break
            else:
                is_fixed = re.match("|".join(FIXED), sentence)
                assert is_fixed or not re.search(r"\d", sentence), f"unchecked: {sentence}"


# What a result is.


@checks(rf"The {LABEL} runs from {N}{UNIT}{PLACE} to {N}{UNIT}{PLACE}\.")
def its_range(reader, label, low, where_low, high, where_high):
    reader.speak_of(label)
    assert_spread(f"{low} to {high}", reader.told)
    for text, place in (low, where_low), (high, where_high):
        if place and " = " in place:
            assert_reads(text, reader.values[reader.at(place)].item())


@checks(
    rf"The {LABEL} is {N}(?: to {N})?{UNIT}{PLACE}"
    r"(?: at (?:every point|(\d+) of the (\d+) points))?\."
)
def its_one_value(reader, label, value, high, place, amount, total):
    reader.speak_of(label)
    assert_spread(f"{value} to {high or value}", reader.told)
    if amount:
        assert (int(amount), int(total)) == (len(reader.told), len(reader.points))
    if place and " = " in place:
        assert_reads(value, reader.values[reader.at(place)].item())


@checks(rf"(?:There is no|No) {LABEL}(?: was found)?\.")
def its_absence(reader, label):
    reader.speak_of(label)
    assert reader.values.isna().all()


@checks(r"It (.*(?:rises|falls) as the .*)\.")
def its_trends(reader, ways):
    for verb, labels in re.findall(r"(?:^|, and )(rises|falls) as the (.*?) increases", ways):
        for column in map(COLUMN_OF.get, re.split(r"(?:,| or) the ", labels)):
            table = reader.points.assign(value=reader.values * (1 if verb == "rises" else -1))
            table = table.dropna().sort_values(column)
            others = [table[axis] for axis in reader.axes if axis != column] or 0 * table.value
            steps = table.value.groupby(others).diff()
            assert steps.max() > 0
            assert reader.is_pooled or steps.min() > -1e-4 * reader.values.abs().max()


def _reason(reader, clause):
    """Whether a clause on a missing value holds, for each run."""
    runs = reader.runs
    if "lost for good" in clause:
        return reader.lost
    if "never takes over" in clause:
        return (runs.fate == "never") & ~reader.lost & ~runs.caveats.str.contains("stopped_early")
    if "but that is not ruled out" in clause:
        return (runs.fate == "not_yet") & ~runs.caveats.str.contains("stopped_early")
    if "did not reach" in clause:
        return runs.fate == "took_over"
    if "did not get there" in clause:
        return reader.solved
    if "drift.stop ended" in clause:
        return runs.caveats.str.contains("stopped_early")
    if "no genetic variation" in clause:
        return runs.final_heterozygosity == 0
    if "no change was seen" in clause:
        return runs.threshold_status == "none_seen"
    if "undecided" in clause:
        return runs.threshold_status == "undecided"
    outcome = pd.read_csv(reader.folder / "entropy_peaks.csv").outcome
    known = {"there is no peak": "no_peak", "it was not computed": "not_computed"}
    return outcome == known[clause.removeprefix("in every run ")]


def _holds(reader, clause):
    values = reader.values
    if clause == "the solver failed":
        return ~reader.each(reader.solved, "any")
    if clause == "it is below 1e-6":
        return values < 1e-6
    if clause.startswith("it is 0:"):
        return values == 0
    if clause.startswith("the median is within 10%"):
        without = reader.each(reader.runs[f"deterministic_{reader.column}"], "max")
        return (without > 0) & ((values - without).abs() <= 0.1 * without)
    if clause == "the target is at one half or more from the start":
        return reader.each(reader.runs.takeover_time == 0, "all") & ~reader.cut_short
    if clause.startswith("drift.stop ended"):
        return reader.cut_short
    lacking = reader.runs[reader.column].isna() & reader.solved
    holds = values.isna() & (reader.each(lacking & _reason(reader, clause), "mean") > 0.5)
    if "did not get there" in clause:  # and no one reason holds in most runs
        for other in (
            "lost for good",
            "never takes over",
            "but that is not ruled out",
            "did not reach",
        ):
            holds &= reader.each(lacking & _reason(reader, other), "mean") <= 0.5
    return holds & ~(reader.cut_short & reader.column.endswith("_time"))


@checks(r"At (?:every point|(\d+) of the (\d+) points), (.*)\.")
def a_count(reader, amount, total, clause):
    reader.holds = _holds(reader, clause)
    size = len(reader.points)
    assert (int(amount or size), int(total or size)) == (reader.holds.sum(), size)


@checks(rf"Without drift, those waits would be (.*?){UNIT}(?:, if they ended at all)?\.")
def without_drift(reader, text):
    times = reader.each(reader.runs[f"deterministic_{reader.column}"], "max")
    assert_spread(text, times[reader.told.index])


# Which points those are.


@checks(r"That is the point with (.*)\.")
def the_one_point(reader, place):
    assert reader.at(place).equals(reader.holds)


@checks(r"That happens where the (.*?) is at (least|most) (.*)\.")
def limits(reader, label, side, text):
    column, found = reader.points[COLUMN_OF[label]], False
    for limit, place in re.findall(rf"{N}{PLACE}(?:, | or |$)", text):
        limit = value_of(limit)
        found |= reader.at(place) & (column >= limit if side == "least" else column <= limit)
    assert found.equals(reader.holds)


@checks(r"That happens where the (.*) is (high|low) enough\.")
def one_side(reader, label, side):
    reader.axis = COLUMN_OF[label], side
    table = reader.points.assign(holds=reader.holds.astype(int))
    table = table.sort_values(COLUMN_OF[label], ascending=side == "high")
    others = [axis for axis in reader.axes if axis != COLUMN_OF[label]]
    assert table.groupby(others).holds.diff().min() >= 0


@checks(
    rf"The limit depends on .*, and (?:is|lies between) {N}(?: and {N})?(, if it happens at all)?\."
)
def range_of_limits(reader, low, high, some_have_none):
    column, side = reader.axis
    others = [axis for axis in reader.axes if axis != column]
    ends = (
        reader.points[reader.holds].groupby(others)[column].agg("min" if side == "high" else "max")
    )
    assert_spread(f"{low} to {high or low}", ends)
    assert bool(some_have_none) == (len(ends) < reader.points.groupby(others).ngroups)


@checks(r"(?:They all have|That is (\d+) with) ([a-z ]+ = \w+)(?: and (\d+) with (.*))?\.")
def by_label(reader, amount, place, other_amount, other):
    assert (reader.holds & reader.at(place)).sum() == int(amount or reader.holds.sum())
    assert not other or (reader.holds & reader.at(other)).sum() == int(other_amount)


# Takeovers and waits.


@checks(
    rf"The target takes over, reaching one half.*?, in {PART}( where it starts below one half)?\."
)
def takeovers(reader, part, some_start_above):
    times = reader.runs.takeover_time
    assert_part(part, times > 0, reader.counted & (times != 0))
    assert bool(some_start_above) == (reader.counted & (times == 0)).any()


@checks(rf"There is no takeover probability and no wait for {PART}, since .*")
def cut_short(reader, part):
    assert_part(part, ~reader.counted, reader.solved)


@checks(
    rf"In {N} {NOUN} it "
    r"(is lost for good|never takes over|has not taken over yet, but that is not ruled out)\."
)
def fates(reader, amount, clause):
    assert value_of(amount) == (_reason(reader, clause) & reader.counted).sum()


@checks(rf"In {N} of those takeovers it ends below one half again\.")
def falls_back(reader, amount):
    runs = reader.runs[reader.counted]
    assert (
        value_of(amount)
        == ((runs.takeover_time > 0) & (runs.final_target_frequency < 0.499999)).sum()
    )


@checks(
    rf"In (?:{N} {NOUN} it|every {NOUN} the target) holds half or more from the start, "
    rf"which is no takeover; (?:it ends at (.*)|in {N} of those it ends below one half)\."
)
def from_the_start(reader, amount, ends, fallen):
    final = reader.runs.final_target_frequency[reader.counted & (reader.runs.takeover_time == 0)]
    assert len(final) == (value_of(amount) if amount else reader.counted.sum())
    assert (final < 0.499999).sum() == value_of(fallen or "0")
    if ends:
        assert_spread(ends, final)


@checks(rf"The probability of a takeover leaves out {N} runs? with .*")
def left_out(reader, amount):
    assert value_of(amount) == (reader.runs.takeover_time == 0).sum()


@checks(rf"In {N} {NOUN} the target rises to a frequency of [\d.]+, after (.*?){UNIT}\.")
def waits(reader, amount, times):
    found = reader.runs.wait_time[reader.counted & (reader.runs.wait_time > 0)]
    assert value_of(amount) == len(found)
    assert_spread(times, found)


@checks(rf"In {N} of those it does not reach one half by .*")
def stalls(reader, amount):
    runs = reader.runs[reader.counted]
    assert value_of(amount) == ((runs.wait_time > 0) & runs.takeover_time.isna()).sum()


@checks(rf"In {N} {NOUN} the target starts at or above .*")
def no_wait(reader, amount):
    assert value_of(amount) == (reader.counted & (reader.runs.wait_time == 0)).sum()


def _extreme(reader, values, pick, text, place, others):
    assert_reads(text or f"{values.agg(pick):.4g}", values.agg(pick))
    assert values[reader.at(place)].item() == values.agg(pick)
    same = values.map("{:.4g}".format) == f"{values.agg(pick):.4g}"
    assert same.sum() == 1 + int(others or 0)


EXTREME = r"at (.*?)(?:, and at (\d+) other points?)?\."


@checks(rf"The (shortest|longest) wait, {N}, is {EXTREME}")
def extreme_wait(reader, which, *rest):
    found = reader.runs.wait_time
    _extreme(reader, found.where(found > 0), "min" if which == "shortest" else "max", *rest)


# Fixation.


@checks(rf"In {PART} the target(?:'s haplotypes were neither fixed nor| (is never present)).*")
def undecided(reader, part, is_absent):
    runs = reader.runs
    has_no_end = runs.fixation_time.isna() & runs.loss_time.isna()
    assert_part(part, has_no_end & ((runs.fate == "never") == bool(is_absent)), reader.solved)


@checks(
    rf"In the runs where the target's haplotypes (fix|are lost), "
    rf"that takes (.*?){UNIT} on average\."
)
def time_to_an_end(reader, end, times):
    fixation, loss = reader.runs.fixation_time, reader.runs.loss_time
    first = fixation.mask(loss < fixation) if end == "fix" else loss.mask(fixation <= loss)
    assert_spread(times, reader.each(first, "mean"))


@checks(r"In no run were the target's haplotypes fixed or lost by .*")
def no_end(reader):
    assert reader.runs[["fixation_time", "loss_time"]].isna().all(axis=None)


# Entropy production.


def _peaks(reader):
    return pd.read_csv(
        reader.folder / "entropy_peaks.csv", dtype={"lower_bound": str, "negligible": str}
    )


@checks(rf"Entropy production has a peak in {PART}\.")
def peaks(reader, part):
    outcome = _peaks(reader).outcome
    assert_part(part, outcome == "peak", outcome.isin(["peak", "no_peak"]))


@checks(rf"It was not computed at {N} other points?\.")
def not_computed(reader, amount):
    assert value_of(amount) == (_peaks(reader).outcome == "not_computed").sum()


@checks(rf"The peak is within 10% of the takeover time in {PART} that have both .*")
def peaks_near_takeovers(reader, part):
    table = _peaks(reader)
    assert_part(part, table.peak_lag.abs() <= 0.1 * table.takeover_time, table.peak_lag.notna())


@checks(r"In time units, the peak comes (.*) the takeover\.")
def lags(reader, text):
    ends = [
        ("-" if side == "before" else "") + x
        for x, side in re.findall(rf"{N} (before|after)", text)
    ]
    assert_spread(" to ".join(ends), _peaks(reader).peak_lag)


@checks(r"(?:Peak heights are|The peak height is) (.*)\.")
def heights(reader, text):
    assert_spread(text, reader.runs.peak_height)


@checks(rf"The highest is {EXTREME}")
def highest(reader, *rest):
    _extreme(reader, reader.runs.peak_height, "max", None, *rest)


@checks(rf"Of the peaks, {N} are negligible: .*")
def negligible(reader, amount):
    assert value_of(amount) == (_peaks(reader).negligible == "true").sum()


@checks(rf"This concerns {PART}\.")
def lower_bounds(reader, part):
    assert_part(part, _peaks(reader).lower_bound == "true", reader.solved)


# Stability.


def _stability(reader):
    return pd.read_csv(reader.folder / "stability.csv")


@checks(r"(?:In the long run|At \w+ \d+)(?:, every solved point is (\w+)| the runs are (.*))\.")
def classes(reader, only, several):
    counts = {only: reader.solved.sum()}
    if several:
        counts = {name: int(n) for name, n in re.findall(r"(\w+) at (\d+) point", several)}
    assert reader.runs.stability[reader.solved].value_counts().to_dict() == counts


@checks(rf"At a stable state, the relaxation time is (.*?){UNIT}\.")
def relaxation(reader, text):
    assert_spread(text, -1 / reader.runs.leading_eigenvalue[reader.runs.stability == "stable"])


@checks(rf"The slowest relaxation, {N}, is {EXTREME}")
def slowest(reader, *rest):
    _extreme(reader, _stability(reader).relaxation_time, "max", *rest)


@checks(rf"The Glansdorff-Prigogine criterion and the eigenvalue agree in {PART} where .*")
def criteria(reader, part):
    found = _stability(reader).criteria
    assert_part(part, found == "agree", found.notna())


@checks(rf"It fails at {N} stable states?: .*")
def too_strict(reader, amount):
    table = _stability(reader)
    assert (
        value_of(amount) == ((table.criteria == "disagree") & (table.stability == "stable")).sum()
    )
