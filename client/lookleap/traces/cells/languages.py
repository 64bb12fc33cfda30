"""Currencies and the names of months, from the Unicode CLDR data that Babel holds.

That data is loaded only when a cell needs it.
"""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

_DATE_LANGUAGES = (
    "de de_AT fr es es_PE it pt nl sv da nb fi is pl cs sk hu ro sl hr sr_Latn el tr ru uk bg sr "
    "ca et lv lt id"
)
"""Where two give a word different meanings and a column fits both, the earlier wins."""
_MONEY_LANGUAGES = (
    "am ar bn en_KE en_MY en_UG en_ZA es_BO es_GT es_HN es_PA es_PY es_VE fa he hy kk mk ne si sq "
    "sw th uz vi zh"
)
_COMMON_MONEY = re.compile(
    r"kr|zł|kč|rs|rp|s?fr|tl|lei|rmb|btc|tk|dhs?|euros?|dollars?|pounds?|francs?|pesos?|rupees?|yen"
    r"|yuan|din|дин|đ|vnđ|円|元|원|руб|рублей|грн|र|रु|บาท|تومان|ريال|درهم|جنيه|دينار"
)
"""What people write in place of the standard sign, and the signs that need no look-up."""
_ENGLISH = "jan feb mar apr may jun jul aug sep oct nov dec"
_WORD = re.compile(r"([^\W\d_]+)(\.?)")
_FILLERS = re.compile(
    r"de[lnr]?|l[ea]s?|el|a[sl]?|alle|ore|um|o[mp]?|klo?|v|godz|gada|plkst|[dmg]|uhr|uur|hr?s?|er"
    r"|[грчвоу]|года|року|στισ"
)
"""As in "14 de marzo de 2026 a las 21:05 h"."""


def is_common_currency(unit: str) -> bool:
    """A currency sign with any letters of its country, an ISO 4217 code, or a usual word."""
    signless = "".join(" " if unicodedata.category(c) == "Sc" else c for c in unit)
    words = signless.replace(".", "").split()
    if signless != unit and len(words) == 1 and re.fullmatch("[A-Z]{2}", words[0]):
        return words[0] not in ("MM", "MN", "BN", "CR", "DR")  # As US$, but not $5MM.
    if re.fullmatch(r"[A-Z]{1,3}\$", unit):
        return True
    return len(words) < 2 and all(
        _COMMON_MONEY.fullmatch(word.casefold()) or (len(word) == 3 and word in _codes())
        for word in words
    )


def is_currency(unit: str) -> bool:
    """Also a code in small letters, or a sign that only one country uses, such as Ft or лв."""
    return is_common_currency(unit) or _sign_key(unit) in _local_signs()


def has_thousandths(unit: str) -> bool:
    """Whether amounts in this currency have three decimals, as those in Kuwait's dinar do."""
    from babel.numbers import get_currency_precision

    return get_currency_precision(unit.upper()) == 3 or unit.upper() in ("KD", "BD", "JD", "DT")


@cache
def _codes() -> frozenset[str]:
    from babel.numbers import list_currencies

    return frozenset(list_currencies())


@cache
def _local_signs() -> frozenset[str]:
    from babel import Locale

    locales = map(Locale.parse, f"{_DATE_LANGUAGES} {_MONEY_LANGUAGES}".split())
    signs = {sign for locale in locales for sign in locale.currency_symbols.values()}
    return frozenset(map(_sign_key, signs | _codes() | {"KD", "BD", "JD", "DT"})) - {"Kg"}


def _sign_key(sign: str) -> str:
    """Case matters in a short sign: KM is a currency, and km is none."""
    bare = re.sub("[.\u200e\u200f]", "", sign)
    return bare.casefold() if len(bare) > 2 or not bare.isascii() else bare


class _Vocabulary(NamedTuple):
    months: dict[str, str]
    weekdays: frozenset[str]


def date_languages(text: str) -> list[str]:
    """The languages in which a word of this text is a month or a day of the week."""
    words = {_plain(word) for word, _ in _WORD.findall(text) if len(word) > 1}
    return [
        language
        for language, (months, weekdays) in (_vocabularies().items() if words else ())
        if not (words.isdisjoint(months) and words.isdisjoint(weekdays))
    ]


def is_weekday(word: str) -> bool:
    return any(_plain(word) in weekdays for _, weekdays in _vocabularies().values())


def in_english(text: str, language: str) -> str:
    """A date with its month in English, and without its weekday and small words.

    >>> in_english("sábado, 14 de marzo de 2026", "es")
    '14 mar 2026'
    """
    months, weekdays = _vocabularies()[language]
    text = re.sub(r"-feira\b", "", re.sub(r"(?<=\d) ?h ?(?=\d\d\b)", ":", text))
    text = re.sub(r"(?i)(?<=\d) ?([ap])\.? ?m\b\.?", r" \1m", re.sub(r"[º°]|\bd['’]", "", text))
    named = [word for word in _WORD.finditer(text) if _plain(word[1]) in months]
    # Tuesday and March may share a short name. The weekday is then the first of the two.
    month = next((w for w in named if _plain(w[1]) not in weekdays), named[-1] if named else None)

    def translated(word: re.Match[str]) -> str:
        key = _plain(word[1])
        if month and word.start() == month.start():
            return months[key]
        return "" if key in weekdays or _FILLERS.fullmatch(key) else word[0]

    text = re.sub(r"(?<=\d{4})\.(?= |$)", "", _WORD.sub(translated, text))
    return " ".join(text.replace(",", " ").replace("()", "").split())


@cache
def _vocabularies() -> dict[str, _Vocabulary]:
    from babel import Locale

    found = {}
    for language in _DATE_LANGUAGES.split():
        locale = Locale.parse(language)
        forms = [
            (use, size) for use in ("format", "stand-alone") for size in ("wide", "abbreviated")
        ]
        months = {
            _plain(_WORD.findall(name)[-1][0]): _ENGLISH.split()[number - 1]
            for use, size in forms
            for number, name in locale.months[use][size].items()
            if _WORD.search(name)
        }
        starts: dict[str, set[str]] = {}
        for name, month in months.items():
            for length in range(3, 6):
                starts.setdefault(name[:length], set()).add(month)
        short = {start: min(meant) for start, meant in starts.items() if len(meant) == 1}
        days = (name for use, size in forms for name in locale.days[use][size].values())
        weekdays = frozenset(_plain(word[0]) for name in days for word in _WORD.findall(name)[:1])
        found[language] = _Vocabulary({"mrz": "mar"} | short | months, weekdays)
    return found


def _plain(word: str) -> str:
    """Without case or accents, which exports often lose."""
    letters = unicodedata.normalize("NFD", word.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
