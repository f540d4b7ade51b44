"""What headers and month names mean, in the common languages. Matching ignores case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def normal(text: str) -> str:
    """Lower-case words without accents, joined by single spaces."""
    text = re.sub(r"(?i)\bp ?[&/] ?l\b|profit\W+(and\W+)?loss", "pnl", text).replace("PnL", "pnl")
    text = re.sub(r"(?i)\bpre[_ ]close", "preclose", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("%", " percent ")
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _terms(text: str) -> frozenset[str]:
    return frozenset(normal(term) for term in text.split())


def says(name: str, terms: frozenset[str]) -> bool:
    """Whether `name` has one of `terms` as a word; in scripts without spaces, as any part."""
    text = normal(name)
    if not terms.isdisjoint(text.split()):
        return True
    return not text.isascii() and any(term in text for term in terms if term[0] >= "\u1100")


DATE = _terms(
    "date dates datetime timestamp time day dt datum data fecha dato dag päivä pvm tarih дата zeit zeitpunkt "
    "unix epoch period month tradedate 日期 时间 日付 年月日 날짜 일자"
)
CLOCK = _terms("time zeit uhrzeit heure hora ora время")
ADJUSTED = _terms(
    "adj adjusted adjclose bereinigt bereinigter angepasst ajusté ajustée ajustado ajustada aggiustata "
    "aggiustato rettificata rettificato aangepast aangepaste justerad skorygowane скорректированная 调整 复权 調整 수정"
)
CLOSE = _terms(
    "close closing adjclose last settle settlement schluss schlusskurs zuletzt letzter clôture dernier fermeture "
    "cierre último última fechamento fecho chiusura slot slotkoers laatste stängning stängningskurs slutkurs "
    "sluttkurs senaste zamknięcie ostatnio kapanış закрытие закрытия 收盘 收盤 終値 종가"
)
PRICE = _terms(
    "price prices px prc nav kurs preis prix cours precio preço cotação prezzo koers prijs pris "
    "cena fiyat цена 价格 価格"
)
RETURN = _terms(
    "return returns ret rets logret logreturn pnl profit change chg pct rendite renditen rendement rentabilidad "
    "rendimiento retorno rendimento variação variación variazione veränderung доходность 收益 涨跌"
)
LOSS = _terms(
    "loss losses verlust verluste perte pertes pérdida pérdidas perda perdas perdita perdite verlies убыток 损失 損失"
)
AMOUNT = LOSS | _terms(
    "amount amounts cost costs claim claims damage damages severity paid incurred betrag schaden "
    "schadenbetrag schadenhöhe "
    "schadensumme kosten montant coût sinistre importe monto coste valor importo bedrag belopp kwota сумма 金额 金額"
)
MONEY = (AMOUNT - LOSS - {"severity", "valor"}) | _terms("pnl profit usd eur gbp chf jpy dkk")
# Prices, but not the day's last.
INTRADAY = _terms(
    "open opening high low bid ask prev previous prior prevclose preclose yesterday 昨收 "
    "vortag veille anterior eröffnung erster hoch tief "
    "ouverture haut bas apertura abertura "
    "máximo mínimo máxima mínima massimo minimo otwarcie najwyższy najniższy 前收 开盘 最高 最低 始値 高値 安値"
)
HIGH = _terms("high hoch tageshoch höchst haut máximo máxima massimo hoog högsta najwyższy yüksek макс 最高 高値 고가")
LOW = _terms("low tief tagestief tiefst bas mínimo mínima minimo laag lägsta najniższy düşük мин 最低 安値 저가")
DAY = _terms("day tages plus")  # as in Day High and Plus haut
# Numbers that are not values to analyse.
OTHER = _terms(
    "volume vol volumen volumi wolumen umsatz stück turnover trades tradecount count dividend dividends split splits "
    "openint factor size id no nr ref number code zip year jahr объем 成交 出来高"
)
# Money that is set against a loss.
OFFSETS = _terms("recovery recoveries recovered deductible selbstbehalt franchise")
GAIN = _terms("gain gains profit gewinn ganancia ganancias ganho guadagno winst vinst zysk прибыль")
NEGATION = _terms("non not un nicht sin sem")
IDENTIFIERS = _terms("ticker tic symbol series instrument security isin ric cusip permno gvkey")
SERIES = IDENTIFIERS | _terms("asset stock name pair currency fund")
CURRENCY = _terms("currency ccy währung devise moneda moeda valuta")
TOTAL = _terms("total totals totale totaal subtotal sum summe zwischensumme gesamt suma somme итого 合计 合計")
SUMMARY = TOTAL | _terms("grand sub overall average avg mean median count min max std stdev dev")
KNOWN = DATE | ADJUSTED | CLOSE | PRICE | RETURN | AMOUNT | INTRADAY | OTHER | SERIES
FILLERS = _terms("usd eur gbp percent de di of do daily log simple net total mid")
# Figures that are worked out from one asset's prices, or that vendors set beside them.
DERIVED = _terms(
    "sma ema wma ma rsi macd signal atr adx obv vwap bollinger band upper lower avg average "
    "market mkt open cap marketcap interest "
    "shares shrout eps pe ratio vwretd vwretx ewretd ewretx sprtrn retx dlret"
)
OCCURRENCE = _terms("incident occurrence occurred accident loss event schadentag schadendatum sinistre siniestro")
NO_EVENT = _terms("policy inception expiry expiration renewal birth dob maturity updated update modified entry created")
NO_LOSS = _terms("premium ratio rate limit exposure insured")  # unless a loss or damage is named too
RECOVERY = _terms("recovery recoveries recovered reversal refund")
GROSS, NET = _terms("gross brutto brut bruto"), _terms("net netto nette neto")
EVENT = _terms("event incident loss claim case occurrence ereignis schaden sinistre siniestro evento")
REFERENCE = _terms("id ref reference no nr num number nummer numéro key identifier eventid claimid schadennummer")
DISCOVERY = _terms(
    "discovery discovered detection detected identified reported report notified notification meldedatum "
    "entdeckung entdeckungsdatum découverte"
)
ACCOUNTING = _terms(
    "accounting booking booked posting posted ledger gl recognition recognised recognized buchung buchungsdatum "
    "comptable comptabilisation contable"
)
LATER = _terms("next tomorrow target future lead")
WHOLE_AMOUNT, PART_AMOUNT = _terms("total gross incurred gesamt brutto"), _terms("net paid netto")


def is_known(name: str) -> bool:
    """Whether `name` is a field and nothing more, as Adj Close is and T. Rowe Price is not."""
    words = [word for word in normal(name).split() if word not in FILLERS]
    return all(says(word, KNOWN - SERIES) for word in words) and bool(words or not name)


def says_returns(name: str) -> bool:
    """Gain/Loss is P&L, and so has the sign of returns."""
    return says(name, RETURN) or says(name, GAIN)


_MONTHS = (
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février febrero fevereiro febbraio februari",
    "march märz maerz mrz mars marzo março maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre desember",
)


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """For a month's name, or at least three letters that begin the name of one month only."""
    start = normal(word)
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {start}" in f" {normal(names)}"]
    return found[0] if len(start) >= 3 and len(found) == 1 else None
