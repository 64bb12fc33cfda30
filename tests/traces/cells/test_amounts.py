"""Prices and ratings, as shops, spreadsheets and forms write them."""

from decimal import Decimal

import pytest
from babel.numbers import format_currency

from lookleap.engine.errors import InvalidArgument
from tests.traces.files import column, read

LOCALES = (
    "en_US:USD en_IN:INR en_ZA:ZAR de_DE:EUR de_CH:CHF de_AT:EUR fr_FR:EUR fr_CA:CAD nl_NL:EUR "
    "pt_BR:BRL es_MX:MXN es_PE:PEN es_CO:COP sv_SE:SEK da_DK:DKK pl_PL:PLN cs_CZ:CZK hu_HU:HUF "
    "ro_RO:RON bg_BG:BGN ru_RU:RUB uk_UA:UAH tr_TR:TRY he_IL:ILS ar_AE:AED ar_KW:KWD th_TH:THB "
    "vi_VN:VND id_ID:IDR ms_MY:MYR sw_KE:KES ja_JP:JPY ko_KR:KRW zh_CN:CNY en_US:MXN fr_FR:USD"
)


@pytest.mark.parametrize("pair", LOCALES.split())
@pytest.mark.parametrize("style", ["standard", "accounting"])
def test_a_country_s_prices_are_read_back_with_no_warning(pair, style):
    locale, currency = pair.split(":")
    amounts = [Decimal(n) for n in (850, 12_500, 1_234_567, -40)]
    cells = [format_currency(n, currency, locale=locale, format_type=style) for n in amounts]
    found = read(column("score", cells))
    assert found.trace.scores == amounts
    assert ["only negative" in note for note in found.table.notes] == [True]


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (["1.899,-", "50,–", "12,50"], [1899, 50, 12.5], None),
        (["Fr. 1'450.--", "Fr. 20.—", "Fr. 7.50"], [1450, 20, 7.5], None),
        (["kr 1.450.-", "kr 99:-"], [1450, 99], None),
        (["Rs. 1,50,000/-", "Rs.500/-"], [150_000, 500], None),
        (["50,- Kč", "1 200,- Kč"], [50, 1200], None),
        (["12,50-", "3,00"], [-12.5, 3], None),
        (["١٢٫٥", "٣"], [12.5, 3], None),
        (["8 pts", "1 pt"], [8, 1], None),
        (["12.500 ₫", "3.000 ₫"], [12_500, 3000], "thousands separator"),
        (["12.500 Ft", "850 Ft"], [12_500, 850], "thousands separator"),
        (["1.250 KWD", "3.500 KWD"], [1.25, 3.5], "decimal mark"),
        (["12.345", "850"], [12.345, 850], "--decimal ,"),
        (["129.900", "320.000"], [129.9, 320], "--decimal ,"),
        (["1.234", "5.678"], [1.234, 5.678], None),
        (["- $44.99", "$3.00"], [-44.99, 3], "read as negative"),
        (["-,50 €", "3,00 €"], [-0.5, 3], "read as negative"),
        (["Gs. 1.200", "Gs. 850"], [1200, 850], "thousands separator"),
        (["Zq. 1.200.000", "Zq. 850"], [1_200_000, 850], 'in the unit "Zq."'),
        (["12€50", "1 200€00"], [12.5, 1200], None),
        (["¥1,450,000-", "￥310－"], [1_450_000, 310], None),
        (["1450€-", "310€-"], [-1450, -310], "read as negative"),
        (["1.450,‐", "95,‐"], [1450, 95], None),
        (["34,50 € *", "9,00 €**"], [34.5, 9], None),
        (["1 450 so'm", "95 so'm"], [1450, 95], "in the unit"),
        (["7 op 10", "9 op 10"], [7, 9], None),
        (["7点/10点", "9点/10点"], [7, 9], None),
        (["7：良い", "3（悪い）"], [7, 3], None),
        (["★★★☆☆ (3/5)", "★☆☆☆☆ (1/5)"], [3, 1], None),
        (["◆◆◇", "◆◇◇"], [2, 1], None),
        (["1 Stern", "5 Sterne"], [1, 5], None),
        (["1. Platz", "2. Platz"], [1, 2], "pass --lowest"),
        (["12 km", "1.255 km"], [12, 1.255], 'in the unit "km"'),
        (["7/10", "10/10", "2.5/10"], [7, 10, 2.5], None),
        (["7,5 von 10", "9 von 10"], [7.5, 9], None),
        (["4 out of 5 stars", "3.5 out of 5 stars"], [4, 3.5], None),
        (["12/20", "9/20", "1/20"], [12, 9, 1], None),
        (["7/10", "4/5"], [0.7, 0.8], "different scales"),
        (["8: Top 50%, accept", "10: best", "-1: reject"], [8, 10, -1], None),
        (["5 - Sehr gut", "2 – Naja", "3=ok", "4. Gut"], [5, 2, 3, 4], None),
        (["Good (4)", "Poor (1)", "(3) Fair", "2 (Weak)"], [4, 1, 3, 2], None),
        (["5 Excellent", "1 Very poor", "3 Fair"], [5, 1, 3], "with a label"),
        (["1 - Poor", *"234234234", "5 - Great"], [1, *[2, 3, 4] * 3, 5], None),
        (["★★★☆☆", "★★★★½", "☆☆☆☆☆"], [3, 4.5, 0], None),
        (["⭐️⭐️", "⭐️ ⭐️ ⭐️", "⭐️"], [2, 3, 1], None),
        (["***", "*", "*****"], [3, 1, 5], None),
        (["☆☆", "☆"], [2, 1], None),
        (["❤️❤️", "❤️"], [2, 1], None),
        (["4 ⭐", "5⭐"], [4, 5], None),
        (["★★★★☆ (4)", "★★☆☆☆ (2)"], [4, 2], None),
        (["1 star", "5 stars"], [1, 5], None),
    ],
)
def test_a_column_is_read_as_meant_or_says_what_it_assumed(cells, expected, note):
    found = read(column("score", cells))
    assert found.trace.scores == expected
    assert [note in text for text in found.table.notes if note] == [True] * bool(note)
    assert len(found.table.notes) == bool(note)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1.2M", "$900K"],
        ["$5M", "$6M"],
        ["5 million", "7 million"],
        ["5 (million)", "2 (billion)"],
        ["3 万", "5 万"],
        ["5 kg", "300 g"],
        ["5 Ft", "7 lei"],
        ["From $12", "From $15"],
        ["$5 - $9", "$7 - $8"],
        ["100 CR", "50"],
        ["A001", "A002"],
        ["10²", "3"],
        ["7 to 10", "9 to 10"],
        ["3/14", "12/2"],
        ["7/10", "4/5", "3"],
        ["🔴🔴", "🟢"],
    ],
)
def test_what_could_be_another_number_is_refused_without_advice_to_skip_most_rows(cells):
    with pytest.raises(InvalidArgument, match=r"row [234]") as refusal:
        read(column("score", cells))
    assert "--skip-unscored" not in str(refusal.value)


def test_advice_to_skip_says_how_many_rows_it_drops_and_never_drops_most():
    with pytest.raises(InvalidArgument, match="would leave out 2 of the 5 rows"):
        read(column("score", ["1", "", "2", "n/a", "3"]))
    for gaps in (["", "", ""], ["", "n/a", "ill"], ["ill", "left", "late"]):
        with pytest.raises(InvalidArgument) as refusal:
            read(column("score", ["1", "2", *gaps]))
        assert "--skip-unscored" not in str(refusal.value)
