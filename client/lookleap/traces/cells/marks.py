"""Cells that say yes, no or nothing, in words of many languages or with a tick."""

import re
from collections.abc import Iterable

from lookleap.traces.table import Table, fold

_TICKS = "✓✔✅☑√👍○◯〇⭕◎●•🟢"
_CROSSES = set("x×✗✘✕✖х")
_YES = re.compile(
    r"yes|y|true|t|1|ok|okay|on|checked|selected|available|free|can|☒|\+|ja?|wahr|oui|vrai|s[iíì]?"
    r"|sim|verdadero|vero|verdadeiro|waar|sant|kyllä|tak|[aá]no|igen|da|evet|ναι|да|так|はい|可|是"
    r"|예|네|نعم|jah|taip|jā|ya|có|כן|हाँ|ใช่|истина|prawda|pravda|igaz|tosi|sand|sann|doğru|가능"
    r"|可以|[参參]加|有|attending|going|disponible|disponibile|verfügbar|beschikbaar|zusage|\[x\]"
    rf"|[{_TICKS}]"
)
_NO = re.compile(
    r"no?|false|f|0|off|unchecked|unavailable|not (available|selected)|busy|cannot|can't"
    r"|nein|falsch|non|faux|n[aã]o|falso|nee|onwaar|ne[ijm]?|falskt|ei|nie|nu|hayır|όχι|нет?|ні"
    r"|[☐❌❎👎🚫🔴]|いいえ|不可以?|否|아니[요오]|لا|nē|tidak|không|לא|नहीं|ไม่|ложь|fałsz|nepravda"
    r"|hamis|epätosi|falsk|usann|yanlış|불가능?|不[参參]加|[无無]|absent|not (attending|going)"
    r"|(in|no |non |pas )disponibi?le|nicht verfügbar|niet beschikbaar|absage|\[ ?\]"
)
_MAYBE = re.compile(
    r"\((ok|yes|ja|oui|✓|✔)\)|\?|△|maybe|perhaps|tentative|if ?need ?be|if needed|under reserve"
    r"|vielleicht|peut-être|si nécessaire|quizás?|tal ?vez|forse|misschien|kanske"
)
_NOTHING = re.compile(
    r"[-–—/._ ]*|[#<(\[]?(n[/.]?a\.?|nan|nat|null|none|nil|nothing|neither|empty|blank|\\n"
    r"|none of (the above|these|them)|not (available|applicable)|unavailable|no availability"
    r"|no|nein|can(no|['’])t (make it|come|attend)"
    r"|keine[rs]?|nichts|k\. ?a\.|aucune?|néant|ningun[oa]|nada|nenhuma?|nessun[oa]|geen"
    r"|n\.?v\.?t\.?|ingen|inga|brak|žádn[ýáé]|yok|нет|(特に|該当)?なし|無し?|无|(해당 )?없음"
    r"|ei mitään|żad(en|n[ae])|никак(ой|ие)|немає|[没沒]有|不[适適]用|hiçbiri|nincs|niciun(ul|a)"
    r"|κανένα|leer|vide|vacío|vuoto|leeg|undefined|n/d|s/o)[>)\]]?\.?"
)
_DENIAL = re.compile(
    r"\?+|tb[acd]|unknown|false|non|nie|nej|nee|não|indisponi\w+|.*不[适適]用"
    r"|(i am |i'm |i )?(none|neither|not?|cannot|can['’]t|unable|unavailable|kein\w*|nicht|aucune?"
    r"|pas|ningun\w*|nenhuma?|não|nessun\w*|non|geen|niet|ing(en|a)|nie|żad\w+|нет?) [^\W\d]{2}\D*"
)
_NO_SCORE = re.compile(r"[-(\[?]*(|tb[adc]|dn[fsq]|ds?q|absent|#(div/0|num|ref|value))[-)\]?!.]*")


def is_nothing(cell: str) -> bool:
    """Whether it stands for an empty cell, as "None" and "N/A" do."""
    return bool(_NOTHING.fullmatch(fold(cell)))


def is_denial(cell: str) -> bool:
    """Whether it reads like an answer that chooses nothing, as "None of these times" does."""
    return bool(_DENIAL.fullmatch(fold(cell)))


def is_no_score(cell: str) -> bool:
    """Also the words for a result that was never given, such as "absent" and "DNF"."""
    return is_nothing(cell) or (len(cell) < 100 and bool(_NO_SCORE.fullmatch(fold(cell))))


def is_maybe(cell: str) -> bool:
    return bool(_MAYBE.fullmatch(_key(cell)))


def meanings(cells: Iterable[str]) -> dict[str, bool]:
    """Each of these cells that is a yes or a no. A cross is a yes unless another mark is."""
    keys = {cell: _key(cell) for cell in set(cells)}
    used = set(keys.values())
    yes = set(filter(_YES.fullmatch, used)) | (used & {"o"} if used & {"n", *_CROSSES} else set())
    yes |= set() if yes - {"1"} else _CROSSES
    return {
        cell: key in yes
        for cell, key in keys.items()
        if key in yes or key in _CROSSES or _NO.fullmatch(key)
    }


def read_yes_no(table: Table, column: str, blank: bool | None = None) -> list[int]:
    """The indices of the rows that say yes. An empty cell means `blank`, or else is refused."""
    cells = table.column(column)
    meant = meanings(cells) | ({} if blank is None else {"": blank})
    for index, cell in enumerate(cells):
        if cell not in meant:
            problem = "is neither a yes nor a no" if cell else "is empty"
            advice = "Write yes or no, true or false, or 1 or 0."
            raise table.error(index, column, cell, f"{problem}. {advice}")
    yes = [index for index, cell in enumerate(cells) if meant[cell]]
    table.parsed[column] = f"{len(yes):,} yes and {len(cells) - len(yes):,} no"
    return yes


def _key(cell: str) -> str:
    return re.sub(r"(?<=^[01])[.,]0+$|[\ufe0e\ufe0f]|(?<=\w)[.!]$", "", fold(cell))
