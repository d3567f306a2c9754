"""A few dozen ordinary calls, judged by their worst moments."""

import numpy as np

from tools.benchmarks import survey
from tools.survey import calls
from tools.survey.judge import judge
from tools.survey.material import Material


def test_ordinary_calls_have_hardly_a_bad_second():
    results = [survey.score(Material(), 0, ["echocancel"], number) for number in range(48)]
    bad = np.array([scores["echocancel"] for _, scores in results])
    assert bad.max() <= 2
    assert bad.sum() <= 6
    drawn = {trait for traits, _ in results for trait in traits.values()}
    assert drawn >= {"ringback", "typing", "monitored headset", "unmuted", "music", "lopsided"}


def test_calls_that_follow_each_other_have_few_bad_seconds():
    results = survey.score_chain(Material(), 0, ["echocancel"], range(40))
    bad = np.array([scores["echocancel"] for _, scores in results])
    leak, lost, false = bad.sum(axis=0)
    assert bad.max() <= 3
    assert leak <= 9
    assert lost <= 2
    assert false <= 9
    drawn = {trait for traits, _ in results for trait in traits.values()}
    assert drawn >= {"after: chime", "after: muted", "far end -30 dB", "headset"}


def test_the_judge_sees_each_fault_and_passes_a_perfect_output():
    drawn = (calls.draw(Material(), 0, number) for number in range(20))
    call = next(call for call in drawn if call.echo.any() and call.near.any())
    never = np.zeros(100 * calls.SECONDS, bool)
    assert judge(call, call.near + call.noise, never) == (0, 0, 0)
    assert judge(call, call.mic, never).leak >= 3
    assert judge(call, call.noise, never).lost >= 2
    assert judge(call, call.near + call.noise, ~never).false >= 3
