"""Each example's time to a first result and to its end, and how long it takes to solve again.

It is solved again after a 1% rise in every price, or a 1% fall in a cut-off that has no prices,
with each task building on the new results of those before it. Then, from the first result, after
one edit. A whole run counts valuing the blocks, costing the edit and the audit.

Name some examples to run only those.
"""

import sys
import time

from mineplanner.engine.task import Inputs
from mineplanner.study.examples import examples
from mineplanner.study.plan import load_plan
from mineplanner.study.run import model_of
from mineplanner.study.tools import TOOLS

# A result counts as the answer once it is within this share of the last.
CLOSE = 1e-3


def dearer(economics):
    if not any(metal.price for metal in economics.metals) and economics.stope_cutoff:
        return economics.changed(stope_cutoff=economics.stope_cutoff / 1.01)
    metals = [metal.changed(price=metal.price and 1.01 * metal.price) for metal in economics.metals]
    return economics.changed(metals=metals)


def edited(key, rules, result):
    """With one stope locked, required, pinned or fixed as it is. None if the tool has no such edit."""
    tables = result.tables
    if key in ("stopes", "dipping_stopes"):
        return rules.changed(locked=rules.locks_for(result, tables["stopes"]["stope"][:1]))
    if key == "development":
        return rules.changed(required=[tables["stopes"]["stope"][0]])
    if key == "sequence":
        return rules.changed(pinned=tables["sequence"].select("stope", "period")[:1].to_dicts())
    if key == "mine_schedule":
        last = tables[key].select("activity", day="start")[-1:].to_dicts()
        return rules.changed(fixed=[*rules.fixed, *last])
    return None


def timed(task, *arguments, **keywords):
    started = time.perf_counter()
    return task.run(*arguments, **keywords), time.perf_counter() - started


def again(task, inputs, rules, settings, cold, whole):
    """Until it is as close to its bound as the first solve came or was asked to, or nearly."""
    gap = max(settings.gap, 1.05 * (cold.gap or 0))
    warm, seconds = timed(task, inputs, rules, settings.changed(gap=gap), earlier=cold)
    least = warm.objective - CLOSE * abs(warm.objective)
    answer = next(step for step in warm.history if step.objective >= least)
    words = (
        f"answer in {answer.seconds / whole:.2f} to {answer.gap or 0:.2%}, "
        f"all in {seconds / whole:.2f} to {warm.gap or 0:.2%}"
    )
    return warm, words


def measure(path):
    plan, earlier, changed = load_plan(path), {}, {}
    model, economics = model_of(plan), plan.economics
    for key, rules in ((key, own) for key, own in plan.tasks.items() if key in TOOLS):
        task, settings, shown = TOOLS[key], plan.solver_for(key), []
        task.ready_solver(rules)

        def listen(step, solution, shown=shown):
            shown += [step.seconds] * bool(solution)

        inputs = Inputs(model, economics, earlier, plan.tasks)
        cold, whole = timed(task, inputs, rules, settings, listen)
        inputs = Inputs(model, dearer(economics), changed, plan.tasks)
        changed[key], words = again(task, inputs, rules, settings, cold, whole)
        if own := edited(key, rules, cold):
            inputs = Inputs(model, economics, earlier, plan.tasks)
            words += f". Edit: {again(task, inputs, own, settings, cold, whole)[1]}"
        earlier[key] = cold
        print(
            f"{path.stem}, {key}: first {min(shown, default=cold.seconds):.2f} s, all "
            f"{whole:.2f} s to {cold.gap or 0:.2%}. Price: {words}.",
            flush=True,
        )


if __name__ == "__main__":
    for example in examples():
        if example.path.stem in sys.argv[1:] or not sys.argv[1:]:
            measure(example.path)
