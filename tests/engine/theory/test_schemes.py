"""The paper's lemmas, on real runs of the policies."""

import math
from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lookleap.engine import Element, Graphic, Uniform
from lookleap.engine.matroids import Member
from lookleap.engine.policies.matching import match
from lookleap.engine.theory import languages, schemes
from lookleap.lab.contract import random_instance
from tests.chances import EFFORT, SIGMAS

RUNS = 600 * EFFORT


def outcomes(make_instance, policy, make_scheme, language):
    """How often an element of the optimum had (its word in the language, an acceptance)."""
    found = Counter()
    for seed in range(RUNS):
        matroid, elements = make_instance(Random(seed))
        run = schemes.record(matroid, policy, elements, seed)
        for element in run.optimum:
            word = make_scheme(run)(run, element)
            found[language.contains(word, len(run.optimum)), element in run.accepted] += 1
    return found


def any_of(kind):
    return lambda random: random_instance(kind, random.randint(1, 30), random)


def simple_graph(random):
    pairs = [(u, v) for u in "abcdefg" for v in "abcdefg" if u < v]
    edges = random.sample(pairs, random.randint(1, len(pairs)))
    return Graphic(simple=True), [Element(u + v, edge=(u, v)) for u, v in edges]


def rival_for_its_seat(run):
    def seats(optimum):
        seated = match(run.matroid, [Member(element) for element in optimum])
        return {member.element: seat for member, seat in seated.items()}

    def rule(optimum, joined, element):
        return [other for other, seat in seats(optimum).items() if seat == seats(joined)[element]]

    return schemes.forbidden(rule)


LEMMAS = {
    "uniform": (
        any_of("uniform"),
        "greedy-improving",
        lambda _: schemes.uniform,
        languages.UNIFORM,
    ),
    "chain": (
        any_of("laminar"),
        "greedy-improving:p=0.45",
        lambda _: schemes.chain,
        languages.LAMINAR,
    ),
    "Λ₀": (any_of("graphic"), "graphic-basic", lambda _: schemes.lambda0, languages.BASIC),
    "Λ₁": (simple_graph, "graphic-generation", lambda _: schemes.lambda1, languages.GENERATION),
    "1-forbidden": (any_of("transversal"), "matching", rival_for_its_seat, languages.forbidden(1)),
}


@pytest.mark.parametrize("scheme", LEMMAS)
def test_an_element_whose_word_is_in_the_language_is_accepted(scheme):
    found = outcomes(*LEMMAS[scheme])
    assert found[True, False] == 0
    assert found[True, True] > RUNS / 4  # So the lemma does not hold merely for want of words.


@given(k=st.integers(1, 6), more=st.integers(0, 40), seed=st.integers(0, 2**32))
def test_on_a_uniform_matroid_the_language_is_exactly_acceptance(k, more, seed):
    elements = [Element(str(n)) for n in range(k + more)]
    run = schemes.record(Uniform(k), "greedy-improving", elements, seed)
    for element in run.optimum:
        word = schemes.uniform(run, element)
        assert languages.UNIFORM.contains(word, k) == (element in run.accepted)


def words_of(scheme, rank):
    """On streams whose sample has full rank: a long one, or a graph with its dummy edges."""
    if scheme == "induced":
        elements = [Element(str(n)) for n in range(60)]
        order = Random(0).sample(elements, len(elements))
        runs = (
            schemes.record(Uniform(rank), "greedy-improving:p=0.5", elements, s)
            for s in range(2 * RUNS)
        )
        return [schemes.induced(run, order) for run in runs]
    edges = [Element(e, edge=tuple(e)) for e in ["ab", "cd", "ac", "bd", "ad", "bc"]]
    runs = (
        schemes.record(Graphic(), "graphic-generation:p=0.5", edges, s) for s in range(4 * RUNS)
    )
    return [getattr(schemes, scheme)(run, edges[0]) for run in runs]


@pytest.mark.parametrize("scheme", ["induced", "lambda0", "lambda1"])
def test_a_word_has_a_poisson_length_and_uniform_letters(scheme):
    rank, level = 4, 2 * stats.norm.sf(SIGMAS)
    words, law = words_of(scheme, rank), stats.poisson(rank * math.log(2))
    lengths = Counter(min(len(word), 7) for word in words)
    expected = [len(words) * chance for chance in [*law.pmf(range(7)), law.sf(6)]]
    assert stats.chisquare([lengths[n] for n in range(8)], expected).pvalue > level
    pairs = Counter(word[n : n + 2] for word in words for n in range(0, len(word) - 1, 2))
    assert len(pairs) == rank**2
    assert stats.chisquare(list(pairs.values())).pvalue > level


@pytest.mark.parametrize(("rank", "p"), [(3, 0.45), (8, 0.3)])
@pytest.mark.parametrize(
    "language",
    [
        languages.UNIFORM,
        languages.LAMINAR,
        languages.GENERATION,
        *map(languages.forbidden, [1, 2, 3]),
    ],
)
def test_a_language_s_closed_form_is_the_chance_of_its_sampled_words(language, rank, p):
    chance, error = languages.estimate(language.contains, rank, p, words=15_000 * EFFORT)
    assert language.chance(rank, p) == pytest.approx(chance, abs=SIGMAS * error)
