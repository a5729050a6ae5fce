"""Schedules of activities that are read from two tables."""

import datetime
import json
import threading
from itertools import product
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
import tomlkit

from mineplanner.engine.progress import Progress
from mineplanner.engine.settings import SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.errors import AuditError, InputError, NoSolutionError
from mineplanner.study.outputs.mineschedule.chains import chain_of, explained
from mineplanner.underground.mineschedule import TASK, bound, sources
from mineplanner.underground.mineschedule.annealing import anneal
from mineplanner.underground.mineschedule.links import are_implied
from mineplanner.underground.mineschedule.network import Arcs
from mineplanner.underground.mineschedule.preparing import checked_work
from mineplanner.underground.mineschedule.prices import Lives, Relaxation
from mineplanner.underground.mineschedule.problem import problem_of
from mineplanner.underground.mineschedule.proof import Proof
from mineplanner.underground.mineschedule.tidying import broken_periods, listed
from tests.helpers import command, read_csv, solve, with_table

NOTHING = Inputs(None, None)
STEP, PERIOD, HORIZON = 20, 30, 120


def write_tables(folder, activities, links=()):
    """The keys that name the two files."""
    pl.DataFrame(activities).write_csv(folder / "activities.csv")
    keys = {"activities": str(folder / "activities.csv")}
    if len(links):
        table = pl.DataFrame(links, ["activity", "needs", "lag"], orient="row")
        table.write_csv(folder / "links.csv")
        keys["links"] = str(folder / "links.csv")
    return keys


def small_case(seed):
    """Five activities, with a random few of the rules."""
    rng, names = np.random.default_rng(seed), list("ABCDE")
    ore = rng.integers(40, 100, 5) * (rng.random(5) < 0.8)
    table = {
        "activity": names,
        "days": rng.integers(5, 45, 5),
        "value": np.where(ore > 0, rng.uniform(-100, 900, 5), rng.uniform(-200, 0, 5)),
        "value_std": rng.uniform(0, 200, 5),
        "ore": ore,
        "power": rng.integers(-3, 10, 5),
        "grade": rng.uniform(1, 5, 5),
        "level": rng.integers(1, 4, 5),
        "earliest": rng.integers(0, 45, 5) * (rng.random(5) < 0.3),
    }
    order = rng.permutation(names).tolist()
    links = [
        (later, earlier, int(rng.integers(-60, 15)))
        for number, later in enumerate(order)
        for earlier in order[:number]
        if rng.random() < 0.25
    ]
    ramp = [{"name": "ore", "limit": 50}, {"name": "ore", "limit": 95, "from_period": 2}]
    options = {
        "max_ore_a_day": 2.9,
        "min_ore_a_day": 2.2,
        "min_grade": 2.6,
        "max_grade": 3.9,
        "max_levels": 1,
        "fixed_cost": 2500,
        "capital": 300,
        "reliability": 0.8,
        "forbidden": [order[-1]],
        "fixed": [{"activity": order[1], "day": 50}],
    }
    rules = {key: own for key, own in options.items() if rng.random() < 0.3}
    rules["resources"] = ramp + [{"name": "power", "limit": 9}] * (seed % 2)
    rules |= {"step": STEP, "period": PERIOD, "horizon": HORIZON, "yearly_discount_rate": 0.9}
    return table, links, rules


def brute_force(table, links, rules):
    """The greatest value over every choice of starts, in which -1 is never."""
    starts = np.array(list(product([-1, *range(0, HORIZON, STEP)], repeat=5)))
    is_done, days, row = starts >= 0, table["days"], "ABCDE".index
    is_kept = (~is_done | ((starts >= table["earliest"]) & (starts + days <= HORIZON))).all(axis=1)
    for later, earlier, lag in links:
        a, b = row(later), row(earlier)
        is_kept &= ~is_done[:, a] | (is_done[:, b] & (starts[:, a] >= starts[:, b] + days[b] + lag))
    for name in rules.get("forbidden", ()):
        is_kept &= ~is_done[:, row(name)]
    for own in rules.get("fixed", ()):
        is_kept &= starts[:, row(own["activity"])] == 60
    starts, is_done = starts[is_kept, :, None], is_done[is_kept, :, None]
    day = np.arange(HORIZON)
    daily = (is_done & (starts <= day) & (day < starts + days[:, None])) / days[:, None]
    shares = daily.reshape(len(starts), 5, HORIZON // PERIOD, PERIOD).sum(axis=3)

    ore, metal = table["ore"] @ shares, (table["ore"] * table["grade"]) @ shares
    holds = ore <= np.minimum([50, 95, 95, 95], PERIOD * rules.get("max_ore_a_day", 9)) + 1e-9
    holds &= (table["power"] @ shares <= 9 + 1e-9) | (len(rules["resources"]) < 3)
    holds &= metal >= rules.get("min_grade", 0) * ore
    holds &= metal <= rules.get("max_grade", 9) * ore
    levels = sum(((table["level"] == n) * table["ore"]) @ shares > 0 for n in (1, 2, 3))
    holds &= levels <= rules.get("max_levels", 3)
    worked = (ore > 0).cumsum(axis=1)
    is_between = (worked - (ore > 0) > 0) & (worked < worked[:, -1:])
    holds &= ~is_between | (ore >= PERIOD * rules.get("min_ore_a_day", 0) - 1e-9)

    value = (
        table["value"] - NormalDist().inv_cdf(rules.get("reliability", 0.5)) * table["value_std"]
    )
    is_open = day < ((starts + days[:, None]) * is_done).max(axis=1)
    cash = value @ daily - is_open * rules.get("fixed_cost", 0) / 365
    return (cash @ 1.9 ** (-day / 365))[holds.all(axis=1)].max(initial=-np.inf)


def network_of(rules):
    rules = TASK.rules.parse(rules)
    return problem_of(checked_work(TASK.prepare(NOTHING, rules), rules), rules).network


@pytest.mark.parametrize("seed", range(40))
def test_small_cases_equal_brute_force(seed, tmp_path):
    table, links, rules = small_case(seed)
    best = brute_force(table, links, rules)
    rules |= write_tables(tmp_path, table, links)
    if best in (0, -np.inf):
        with pytest.raises(NoSolutionError if best == 0 else (NoSolutionError, InputError)):
            solve(TASK, NOTHING, **rules)
        return
    result = solve(TASK, NOTHING, **rules)
    assert result.objective == pytest.approx(best - rules.get("capital", 0))
    assert result.status == "optimal"


def solvable_cases(folder, seeds):
    for seed in seeds:
        table, links, rules = small_case(seed)
        if (best := brute_force(table, links, rules)) > 0:
            yield network_of(rules | write_tables(folder, table, links)), best


@pytest.mark.parametrize("most_nodes", [10**6, 6])
def test_the_bound_holds_at_any_prices_and_any_stride(most_nodes, tmp_path, monkeypatch):
    monkeypatch.setattr(bound, "MOST_NODES", most_nodes)
    rng, stopped = np.random.default_rng(0), threading.Event()
    stopped.set()
    for network, best in solvable_cases(tmp_path, range(14)):
        lives = Lives(0, HORIZON)
        relaxation = Relaxation(network, lives, listed(network, network.first), 1)
        relaxation.solve(Progress())
        drawn = rng.uniform(0, 200, network.limits.shape) * np.isfinite(network.limits)
        for prices, stop in product((relaxation.prices, drawn), (None, stopped)):
            assert bound.priced_bound(network, prices, lives, Progress(stop=stop)) >= best - 1e-6


def test_splitting_the_lives_lowers_the_bound_and_keeps_it_true(tmp_path):
    gains = []
    for network, best in solvable_cases(tmp_path, range(30)):
        if network.upkeep[-1]:
            proof, known = Proof(network, HORIZON), listed(network, network.first)
            proof.find_prices(known, Progress())
            proof.apply_prices(Progress())
            before = proof.bound
            for _ in range(3):
                if proof.can_tighten(Progress()):
                    proof.tighten(known, Progress())
            assert proof.bound >= best - 1e-6
            gains.append(before - proof.bound)
    assert max(gains) > 1


def test_annealing_alone_reaches_most_small_optima(tmp_path):
    shortfalls = []
    for network, best in solvable_cases(tmp_path, range(16)):
        prices, start = np.zeros(network.limits.shape), listed(network, network.first)
        found, _ = anneal(network, start, prices, 1, 0, Progress())
        is_sound = not len(broken_periods(network, found))
        shortfalls.append(best - network.value_of(found) if is_sound else np.inf)
    assert min(shortfalls) > -1e-6 and np.mean(np.array(shortfalls) < 1e-6) >= 0.7


def ladder(levels, stopes, seed=0):
    """A decline, and on each level a drive whose stopes are mined and filled in retreat."""
    rng, rows, links = np.random.default_rng(seed), [], []

    def add(name, level, days, value, needs, metres=0, ore=0, fill=0):
        grade = rng.lognormal(1, 0.4) if ore else None
        value = value * grade * ore if ore else value
        rows.append((name, level, days, value, metres, ore, fill, grade))
        links.extend((name, other, lag) for other, lag in needs if other)
        return name

    decline = None
    for level in range(1, levels + 1):
        decline = add(f"decline {level}", level, 42, -1e6, [(decline, 0)], metres=175)
        drives, beyond = [decline], None
        for n in range(stopes):
            drives.append(add(f"drive {level}.{n}", level, 7, -9e4, [(drives[-1], 0)], metres=20))
        for n in reversed(range(stopes)):
            tonnes = int(rng.integers(12_000, 20_000))
            needs = [(drives[n + 1], 7), (beyond, 14)]
            stope = add(f"stope {level}.{n}", level, tonnes // 700, 25, needs, ore=tonnes)
            beyond = add(f"fill {level}.{n}", level, 7, 0, [(stope, 0)], fill=tonnes // 3)
    names = ["activity", "level", "days", "value", "metres", "ore", "fill", "grade"]
    return pl.DataFrame(rows, names, orient="row", infer_schema_length=None), links


@pytest.fixture
def mine(tmp_path):
    limits = {"max_ore_a_day": 900, "max_metres_a_day": 6, "horizon": 2500}
    return write_tables(tmp_path, *ladder(5, 8)) | limits


def roughly(gap=0.05):
    return SolverSettings(gap=gap, time_limit=20)


def test_a_mine_too_large_for_scip_is_proven_near_the_best_and_repeats(mine):
    first, second = (solve(TASK, NOTHING, roughly(0.04), **mine) for _ in range(2))
    assert first.status == "within_gap" and first.objective > first.history[0].objective
    assert first.tables["mine_schedule"].equals(second.tables["mine_schedule"])
    periods = first.tables["periods"]
    assert periods["discounted"].sum() == pytest.approx(first.objective)
    assert 0.9 < (periods["ore"] / periods["ore_limit"]).max() <= 1 + 1e-9
    assert first.totals["ore_tonnes"] == pytest.approx(periods["ore"].sum())


def test_only_links_that_a_chain_enforces_are_dropped():
    rng, count = np.random.default_rng(3), 25
    needed, waiting = np.sort([rng.choice(count, 2, replace=False) for _ in range(150)]).T
    every = Arcs.of(count, waiting, needed, rng.integers(-3, 4, 150))

    def longest_lags(is_used):
        lags = np.full((count, count), -np.inf)
        np.maximum.at(lags, (every.owners[is_used], every.others[is_used]), every.lags[is_used])
        for middle in range(count):
            lags = np.maximum(lags, lags[:, [middle]] + lags[middle])
        return lags

    is_kept = ~are_implied(every)
    assert is_kept.sum() < 100 and (longest_lags(is_kept) == longest_lags(np.ones(150, bool))).all()


@pytest.mark.parametrize("rule", [{"min_ore_a_day": 700}, {"min_grade": 2.4}, {"max_levels": 2}])
def test_the_search_keeps_further_rules_at_little_cost(mine, rule):
    """The audit checks the rule, and the bound that it costs little."""
    assert solve(TASK, NOTHING, roughly(0.08), **mine, **rule).status == "within_gap"


def test_stop_keeps_the_first_schedule(mine):
    stop = threading.Event()
    result = TASK.run(NOTHING, TASK.rules.parse(mine), roughly(0), lambda *_: stop.set(), stop)
    assert result.status == "cancelled" and 0 < result.objective < result.bound


def test_the_fixed_cost_shortens_the_life(tmp_path):
    table = {"activity": ["rich", "poor"], "days": 100, "value": [1e6, 1e5], "ore": 1000}
    rules = write_tables(tmp_path, table) | {"step": 100, "period": 100, "horizon": 400}
    lives = [
        solve(TASK, NOTHING, **rules, max_ore_a_day=10, fixed_cost=cost).totals["life_years"]
        for cost in (300_000, 400_000)
    ]
    assert lives == [200 / 365, 100 / 365]


@pytest.fixture
def chain(tmp_path):
    table = {
        "activity": ["drive", "=stope", "other", "huge"],
        "days": [30, 30, 30, 5],
        "value": [-100, 900, 2000, 5000],
        "ore": [0, 300, 300, 5000],
    }
    links = [("=stope", "drive", 0), ("other", "drive", 0)]
    rules = {"step": 30, "period": 30, "horizon": 180, "max_ore_a_day": 10}
    return write_tables(tmp_path, table, links) | rules


def test_each_activity_says_what_holds_it_back_or_why_it_is_left(chain):
    result = solve(TASK, NOTHING, **chain)
    assert chain_of(result, "other") == ["other", "drive"]
    assert explained(result, "other").endswith("drive: it starts on the first day.")
    assert "break the limit on ore in period 2" in explained(result, "=stope")
    assert "can never fit the limit on ore" in explained(result, "huge")
    assert "huge (activities.csv, line 5) can never fit" in result.notes[0]


def test_edits_are_kept_and_costed(chain):
    free = solve(TASK, NOTHING, **chain).objective
    for edit in ({"forbidden": "=stope"}, {"fixed": [{"activity": "other", "day": 100}]}):
        result = solve(TASK, NOTHING, **chain, **edit)
        assert result.totals["edit_cost"] == pytest.approx(free - result.objective)
        assert result.totals["edit_cost"] > 1
    assert result.tables["mine_schedule"].filter(activity="other")["start"].item() == 120
    rest = solve(TASK, NOTHING, **chain, done="other").tables["mine_schedule"]
    assert rest.select("activity", "start").rows() == [("=stope", 0)]


@pytest.mark.parametrize(
    ("edit", "error", "words"),
    [
        ({"fixed": [{"activity": "other", "day": 0}]}, InputError, "cannot start before day 30"),
        ({"fixed": [{"activity": "huge", "day": 0}]}, InputError, "fits no limit"),
        ({"done": "othr"}, InputError, 'Did you mean "other"'),
        ({"done": "other", "forbidden": "drive"}, InputError, "drive must be done already"),
        ({"period": "month"}, InputError, "needs a start date"),
        ({"start_date": "1/2/2030"}, InputError, "year-month-day"),
        ({"step": 1, "horizon": 30_000}, InputError, "the limit is 20,000"),
        ({"max_levels": 2}, InputError, 'no column "level"'),
        ({"min_grade": 2}, InputError, "no grade"),
        ({"resources": [{"name": "oer", "limit": 1}]}, InputError, r"resources\[1\].name"),
        ({"forbidden": "drive"}, NoSolutionError, "Nothing that pays"),
        (
            {"fixed": [{"activity": name, "day": 30} for name in ("other", "=stope")]},
            NoSolutionError,
            "can keep the fixed dates",
        ),
    ],
)
def test_rules_that_cannot_hold_are_explained(chain, edit, error, words):
    with pytest.raises(error, match=words):
        solve(TASK, NOTHING, **chain | edit)


HEAD = "activity,days,value\n"


@pytest.mark.parametrize(
    ("activities", "links", "words"),
    [
        ("", "a,b,0\nc,a,0\nb,c,0\n", "lines 2, 3 and 4: the links form a circle, in which"),
        ("", "a,b,0\nc,c,0\n", "line 3: the links form a circle, in which c needs c"),
        ("", "a,b,0\nc,bb,0\n", 'line 3: there is no activity "bb" in a.csv. Did you mean "b"'),
        ("", "a,b,about 3\nc,a,0\nc,b,0\n", r'"about 3" is not a number \(line 2'),
        ("a,1,1\n", "a,b,0\n", 'lines 2 and 5: "a" is listed twice'),
        ("d,-3,1\n", "a,b,0\n", 'line 5: "days" is -3'),
        ("d,,1\n", "a,b,0\n", 'line 5: "days" has no value'),
        ("d,1,1\ne,1,1\n", "a,b,0\n", "5 activities, and the limit is 4"),
    ],
)
def test_bad_tables_are_named_with_their_rows(tmp_path, monkeypatch, activities, links, words):
    monkeypatch.setattr(sources, "MAX_ACTIVITIES", 4)
    (tmp_path / "a.csv").write_text(f"{HEAD}a,1,1\nb,1,1\nc,1,1\n{activities}")
    (tmp_path / "l.csv").write_text(f"activity,needs,lag\n{links}")
    with pytest.raises(InputError, match=words):
        solve(TASK, NOTHING, activities=str(tmp_path / "a.csv"), links=str(tmp_path / "l.csv"))


@pytest.mark.parametrize("above", ["", "Exported,2030\n", "Link,,Days\n"])
@pytest.mark.parametrize(
    ("names", "first"),
    [
        ("abcd", "b,a,n/a"),
        ("abcd", "b,a,"),
        ("abcd", "-,-,days\nb,a,0"),
        (["1", "2A", "3", "4"], "2A,1,"),
        (["Acc\u00e8s 1", "b", "c", "d"], "b,Acce\u0300s\u00a01,0"),
    ],
)
def test_the_first_link_is_never_taken_for_a_title(tmp_path, above, names, first):
    a, b, c, d = names
    (tmp_path / "a.csv").write_text(f"{HEAD}{a},1,\n{b},1,1\n{c},1,1\n{d},1,1\n", "utf-8")
    links = f"{above}activity,needs,lag\n{first}\n{d},{c},0\n{d},{c},1\n{c},{b},0\n"
    (tmp_path / "l.csv").write_text(links, "utf-8")
    files = {"activities": str(tmp_path / "a.csv"), "links": str(tmp_path / "l.csv")}
    result = solve(TASK, NOTHING, **files, step=1)
    assert result.tables["mine_schedule"]["activity"].to_list() == list(names)
    is_noted = any(note.startswith("l.csv: Read as titles") for note in result.notes)
    assert is_noted == bool(above or "days" in first)


def test_a_date_may_have_slashes_but_not_be_a_spreadsheets_number(tmp_path):
    rules = {"activities": str(tmp_path / "a.csv"), "start_date": "2030-01-01", "step": 1}
    (tmp_path / "a.csv").write_text("activity,days,value,earliest\na,1,1,2030/03/15\nb,1,1,\n")
    assert solve(TASK, NOTHING, **rules).tables["mine_schedule"]["start_date"][-1] == "2030-03-15"
    (tmp_path / "a.csv").write_text("activity,days,value,earliest\na,1,1,47557\nb,1,1,\n")
    with pytest.raises(InputError, match=r"line 2: .* a spreadsheet's number for a date"):
        solve(TASK, NOTHING, **rules)


def test_another_schedulers_names_dates_and_separators_are_read(tmp_path):
    rows = "Task ID;Duration;Cash;Not before\n007;0;-5;\n8;6,5;90;2030-03-01\nX1;7;3;\n"
    (tmp_path / "a.csv").write_text(rows, encoding="utf-16")
    pl.DataFrame({"Predecessor": [7], "Successor": [8]}).write_parquet(tmp_path / "l.parquet")
    files = {"activities": str(tmp_path / "a.csv"), "links": str(tmp_path / "l.parquet")}
    rules = {"value_column": "cash", "start_date": datetime.date(2030, 1, 4), "horizon": 70}
    table = solve(TASK, NOTHING, **files, **rules).tables["mine_schedule"]
    assert table.select("activity", "start_date", "days").rows() == [
        ("X1", "2030-01-04", 7),
        ("007", "2030-03-01", 0),
        ("8", "2030-03-01", 7),
    ]


def test_calendar_periods_have_their_own_days_and_a_short_first_one(tmp_path):
    table = {"activity": ["a"], "days": 100, "value": 1e3, "ore": 100}
    rules = write_tables(tmp_path, table) | {"start_date": "2032-01-22", "period": "month"}
    result = solve(TASK, NOTHING, **rules, horizon=200, resources=[{"name": "ore", "limit": 31}])
    assert result.tables["periods"].select("dates", "days", "ore_limit").rows() == [
        ("2032-01", 10, 10),
        ("2032-02", 29, 31),
        ("2032-03", 31, 31),
        ("2032-04", 30, 31),
    ]


def test_rate_of_return_payback_and_risk(tmp_path):
    outcomes = {f"value_{n}": [own] for n, own in enumerate((1000, 1200, 1400), 1)}
    table = {"activity": ["a"], "days": 1, "earliest": 365, "ore": 5} | outcomes
    rules = {"step": 365, "horizon": 800, "capital": 1000, "yearly_discount_rate": 0}
    rules |= {"fixed": [{"activity": "a", "day": 365}], "reliability": 0.85}
    totals = solve(TASK, NOTHING, **write_tables(tmp_path, table), **rules).totals
    wanted = {"npv": 200, "rate_of_return": 20, "payback_years": 1, "first_ore_day": 365}
    wanted |= {"npv_p10": 40, "npv_p50": 200, "npv_p90": 360, "promise_reached": 2 / 3}
    assert {name: totals[name] for name in wanted} == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("starts", "more", "rule"),
    [
        ([0, 30, 65], {}, "on a step"),
        ([0, 0, 60], {}, "Every link"),
        ([0, 30, 30], {}, "limit on ore"),
        ([0, 30, 180], {}, "horizon"),
        ([0, 30, 90], {}, "NPV"),
        ([0, 30, 90], {"min_ore_a_day": 5}, "its minimum"),
        ([0, 30, 60], {"forbidden": ["other"]}, "forbidden"),
        ([0, 30, 60], {"done": ["drive"]}, "done again"),
        ([0, 30, 60], {"fixed": [{"activity": "other", "day": 60}]}, "Fixed"),
        ([0, 30, 60], {"grade": "value", "max_grade": 1000}, "head grade"),
    ],
)
def test_the_audit_catches_a_broken_schedule(chain, starts, more, rule):
    result, rules = solve(TASK, NOTHING, **chain), TASK.rules.parse(chain | more)
    table = result.tables["mine_schedule"].with_columns(start=pl.Series(starts))
    with pytest.raises(AuditError, match=rule):
        TASK.audit(TASK.prepare(NOTHING, rules), rules, with_table(result, "mine_schedule", table))


def test_the_command_line_exports_tables_that_read_back(chain, tmp_path, capsys):
    formats = {"formats": ["physicals", "tasks", "xlsx", "png"]}
    rules = chain | {"start_date": "2030-01-01"}
    (tmp_path / "plan.toml").write_text(tomlkit.dumps({"mine_schedule": rules, "export": formats}))
    out = tmp_path / "out"
    assert command(capsys, "run", tmp_path / "plan.toml", "--out", out)[0] == 0
    summary = json.loads((out / "summary.json").read_text())["mine_schedule"]
    assert read_csv(out / "mine_schedule.csv")["start"].to_list() == [0, 30, 60]
    sheet = pl.read_excel(out / "mine_schedule_physicals.xlsx", sheet_name="Cash flow")
    assert sheet.filter(Item="Discounted")["Total"].item() == pytest.approx(summary["npv"])
    assert sheet.filter(Item="Cash flow")["2030-01-31"].item() == pytest.approx(2000)

    files = {"activities": "mine_schedule_tasks.csv", "links": "mine_schedule_tasks.links.csv"}
    again = solve(TASK, NOTHING, **chain | {key: str(out / name) for key, name in files.items()})
    assert again.objective == pytest.approx(summary["objective"])
    assert "=stope" in again.tables["mine_schedule"]["activity"]
