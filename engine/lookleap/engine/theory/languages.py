"""Languages of improving words, and their chances.

An improving word in [p, 1] has a Poisson length with mean r ln(1/p), and uniform letters in 1..r.
If an element is accepted whenever its word is in a language, the language's chance is a guarantee.

>>> round(BASIC.chance(5, 0.5), 4)
0.25
>>> found = estimate(lambda word, rank: word.count(1) == 1, rank=5, p=0.5)
>>> abs(found.chance - 0.5 * math.log(2)) < 4 * found.standard_error
True
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from lookleap.engine.theory import bounds

Word: TypeAlias = tuple[int, ...]
"""Labels of the improving arrivals, the latest first."""


@dataclass(frozen=True)
class Language:
    """A set of improving words, with its chance in closed form.

    Args:
        contains: Takes a word and the rank, and says whether the word is in the language.
        chance: Takes the rank and p, and gives the chance that a random word is in the language.
    """

    contains: Callable[[Word, int], bool]
    chance: Callable[[int, float], float]


class Estimate(NamedTuple):
    """A chance that was found by sampling.

    Args:
        chance: The fraction of the sampled words that are in the language.
        standard_error: The standard error of that fraction.
    """

    chance: float
    standard_error: float


def estimate(
    contains: Callable[[Word, int], bool], rank: int, p: float, words: int = 20_000, seed: int = 0
) -> Estimate:
    """The chance of any language, by sampling words.

    Args:
        contains: Takes a word and the rank, and says whether the word is in the language.
        rank: The matroid's rank.
        p: The time at which the sample ends.
        words: How many words to sample.
        seed: Fixes the sample.
    """
    random = np.random.default_rng(seed)
    lengths = random.poisson(-rank * math.log(p), words)
    hits = sum(contains(tuple(random.integers(1, rank + 1, n).tolist()), rank) for n in lengths)
    chance = hits / words
    return Estimate(chance, math.sqrt(chance * (1 - chance) / words))


def earlier(word: Word) -> Word | None:
    """The labels of what improved before the element came, or None if the word has no 1.

    Args:
        word: An improving word, in which the element's arrival is the first 1.

    >>> earlier((2, 1, 3, 1))
    (3, 1)
    """
    return word[word.index(1) + 1 :] if 1 in word else None


def forbidden(q: int) -> Language:
    """The language in which no earlier label is q or less.

    Args:
        q: The size of the forbidden sets. The closed form holds for a rank of q or more.
    """
    return Language(
        lambda word, _: (y := earlier(word)) is not None and all(label > q for label in y),
        lambda _, p: bounds.forbidden(q, p),
    )


def _leaves_a_seat(word: Word, rank: int) -> bool:
    return (y := earlier(word)) is not None and len(y) < rank


def _is_well_indexed(word: Word, rank: int) -> bool:
    """For every c, fewer than c earlier labels are c or less."""
    y = earlier(word)
    return y is not None and all(label > count for count, label in enumerate(sorted(y), 1))


def _avoids_generation_one(word: Word, rank: int) -> bool:
    y = earlier(tuple(label for label in word if label <= 3))
    return y is not None and 1 not in y and y[-1:] != (2,)


UNIFORM = Language(_leaves_a_seat, bounds.uniform)
LAMINAR = Language(_is_well_indexed, bounds.laminar)
BASIC = forbidden(2)
GENERATION = Language(_avoids_generation_one, lambda _, p: bounds.generation(p))
"""The closed form holds for a rank of 3 or more."""
