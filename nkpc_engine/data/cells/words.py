"""The words that statistical offices use in headers and dates, without case or accents."""

import re
import unicodedata

from nkpc_engine.data.cells import Cell


def folded(cell: Cell) -> str:
    """Lower case without accents, for comparing words."""
    text = str(cell).casefold()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def header_key(cell: Cell) -> str:
    """The letters of a header, so that 'TIME_PERIOD' and 'Time period:' compare equal."""
    return re.sub(r"[\W\d_]+", "", folded(cell))


YEAR_HEADERS = _words("year years yr yyyy jahr annee an ano anno anio jaar ar aar rok vuosi год 年")
QUARTER_WORDS = _words(
    "q qtr qrt qu quart quarter quarters quartal vj vierteljahr t tr trim trimestre k kv kw kvartal kwartaal kwartał "
    "кв квартал 季度 季 분기"
)
MONTH_WORDS = _words("m mm mo mon month months monat mois mes mese maand manad месяц 月 월")
DAY_HEADERS = _words("day dd tag jour dia giorno dag")
PERIOD_HEADERS = _words("period periods per periode perioden periodo subperiod")
DATE_HEADERS = PERIOD_HEADERS | _words(
    "date dates datum fecha data dato time timeperiod timestamp datetime obs observation observationdate obsdate "
    "sasdate refdate dateid daten datenum datestr yearquarter yearqtr yearmonth yq ym yyyyq yyyyqq yyyymm yyyymmdd "
    "qdate mdate zeit zeitraum tid quarter qtr quartal trimestre month monat mois mes дата 日期"
)
TIME_HEADERS = DATE_HEADERS | YEAR_HEADERS
DATE_WORD = re.compile(r"^date|(?<!up)date$")
RELEASE_HEADER = re.compile(r"release|realtime|vintage|edition|updat|publi[sc]|revis")
VALUE_HEADERS = _words("value values obsvalue observationvalue val valeur wert valor valore waarde datavalue")
FLAG_HEADER = re.compile(r"flag|status|footnote|comment|^(obs)?conf|^symbol$|^notes?$|^terminated$|lastupdate")
DIMENSION_HEADER = re.compile(
    r"^(series|variable|indicator|geo|country|location|refarea|subject|measure|naitem)(id|code|name|key)?$"
)
UNIT_HEADER = re.compile(
    r"(countr(y|ies)|cntry|economy|states?|regions?|province|prefecture|county|city|msa|cbsa|metro|nuts|location|"
    r"(ref(erence)?)?area|geo|land|bundesland|pays|pais|paese|iso|fips|statefips?|panel|entity)"
    r"(id|c|code|codes|name|labels|num|no)?|id|unitid|geopolitical.*"
)
INDICATOR_HEADER = re.compile(r"indicator|^(series|variable|subject|measure|naitem|indic|transaction|coicop|item)")
METHOD_HEADER = re.compile(r"adjust|^sadj$|methodolog|^unit(s|measure|ofmeasure|mult|multiplier)?$|^scale$")
UNNAMED_SHEET = re.compile(r"|(work)?sheet|table|tabelle|feuil|hoja|foglio|arkusz|blad|лист|data|daten")
CODE_KEY = re.compile(r"^(cdid|id|key|ticker|mnemonic|(series|variable)(id|key)?)$|code$")
TITLE_KEY = re.compile(
    r"^(series|indicator|variable)?(title|desc|descr|description|descriptor|label|name)$|^(libelle|titel|titre)$"
)
NOTE_KEY = re.compile(
    r"^(source|unit|note|freq|release|last|stand|einheit|updated|download|scale|seasonal|transform|factors)"
)
FOOTNOTE = re.compile(
    r"[*†¹²³]|[(\[]?[\da-z][)\]] ?\D|\d/ |https?:|©|copyright"
    r"|((foot)?notes?|sources?|quelle|fuente|nota|anmerkung)\b.{0,4}:",
    re.IGNORECASE,
)
GROUP_KEY = re.compile(r"^(grp|group|category)|source$")
SUBJECT_KEY = re.compile(r"^(subject|measure|unit|country|geo|referencearea|variable|transaction)|indicator")
# Columns that say nothing of what a series measures.
ASIDE_HEADER = re.compile(
    r"note|^source|^freq|frequency$|^release|^last|updated|^download|^stand$|^structure(id)?$|^action$"
)
CHANGE_HEADER = re.compile(r"chang|effect|^since|^from$|valid|gultig|vigueur|vigencia|increase|decrease|^move|^bps?$")
POLICY_RATE = re.compile(
    r"(bank|policy|cash|repo|discount|key|base|official|refinancing|overnight|funds)(rate|target)|targetrate|"
    r"facility|leitzins|tauxdirecteur"
)
FOREIGN_POLICY_RATE = re.compile(
    r"stopa(referencyjna|lombardowa|depozytowa|procentowa)|(repo|diskontni|lombardni)sazba|alapkamat|styrranta|reporanta|"
    r"styringsrente|diskont(o|satz)|basiszins|tas(a|so)d[ei](referencia|riferimento|politica|sconto)|selic|dobanzii|"
    r"politikafaiz|ключевая|ставкарефинансирования|облікова|政策金利|基準割引率|基准利率"
)
SUMMARY_ROW = re.compile(r"^(grand)?(total|sum|summe|mean|average|avg|median|min|max|std|count|annual|moyenne)")
# Half-years and spans of months, which offices print among the quarters and months.
OTHER_PERIOD = re.compile(
    r"\d{4}[- ]?(s|h|half) ?0?[1-3]|[sh][12][- ]\d{4}|[a-z]{3,4}\.?( \d{4})?( to | ?- ?)[a-z]{3,4}\.? \d{4}( ?\S{1,3})?"
)
NOTES_SHEET = re.compile(r"^(readme|summary|structure|contents|index|notes?|info|legend|about)$|^meta")
YEAR_INSIDE = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")

ROMAN_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
ROMAN_MONTHS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}
WHOLE_YEAR_WORDS = _words("annual year yr y a jj fy cy avg average jahr")
# Ordinal endings, links between words, weekdays, and marks for provisional or revised figures.
FILLER_WORDS = _words(
    "st nd rd th er e eme o de del of to p r f prov 年 第 年第 日 년 г tue wed thu fri sat sun "
    "monday tuesday wednesday thursday friday saturday sunday"
)

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"  # June or July
}
