"""The usual names of columns."""

import re
import unicodedata
from functools import lru_cache
from itertools import product

_PERSON = "user userid client customer"  # a cell, unless it moves about in a log
_CELL = (
    "cell cellid bs bsid basestation basestationid station stationid square squareid gridid "
    f"enodeb enodebid enb enbid gnb gnbid eci cgi tower towerid {_PERSON} "
    "zelle cella celda cellule 基站 基站编号 基站id 小区 小区编号 小区id"
)
_SITE = (
    "site siteid server serverid facility facilityid candidate standort sito sitio 站点 站点编号"
)
_NODE = "node nodeid 节点"
_NAME = "name label 名称"

_LON = "lon lng long longitude"
_OF_POSITIONS = (
    "coord coords coordinate pos position point loc location centroid center centre utm gps wgs84 "
    "cell site"
)


def _affixed(axes: str) -> str:
    """Such names as ``coord_x``, ``POINT_X`` and ``lat_centre``."""
    pairs = product(axes.split(), _OF_POSITIONS.split())
    return " ".join(f"{axis}{word} {word}{axis}" for axis, word in pairs)


# Tiers, best first. Two columns in one tier are ambiguous; a better tier wins.
_TIERS = {
    "cell": (_CELL, "id 编号", "cellname", _SITE, _NODE, "sitename", "tileid tile", _NAME),
    "site": (_SITE, "id 编号", "sitename", _CELL, _NODE, "cellname", _NAME),
    "time": (
        "time timestamp datetime timehour timeinterval starttime periodstart epoch unixtime ts "
        "timeutc timestamputc localtime date day hour period scenario slot timeslot interval step "
        "timestep t zeit zeitstempel uhrzeit datum stunde fecha hora heure 时间 日期 小时",
    ),
    "lon": ("lon lng long longitude longitud longitudine längengrad 经度", _affixed(_LON)),
    "lat": ("lat latitude latitud latitudine breitengrad 纬度", _affixed("lat latitude")),
    "x": ("x xcoord xcoordinate posx easting", _affixed("x easting")),
    "y": ("y ycoord ycoordinate posy northing", _affixed("y northing")),
    "node": (_NODE,),
    "source": ("source src from node1 nodea u tail origin",),
    "target": ("target dst dest to node2 nodeb v head destination",),
}
# Words that mark a column of values wherever they stand in its name, as in ``packets_KP``.
_MEASURES = {
    "workload": "workload load traffic demand packets bytes users requests volume value count "
    "internet calls sms throughput verkehr 流量 负载 业务量 用户数",
    "capacity": "capacity cap value kapazität capacité capacidad 容量",
    "cost": "cost distance dist latency delay rtt length weight hops value km ms 距离 时延",
}
_TERMS = {
    "weights": "weight weights priority importance gewicht peso poids 权重",
    "opening_cost": "openingcost opencost fixedcost fixedcharge setupcost installcost buildcost "
    "installationcost deploymentcost constructioncost sitecost facilitycost capex rent fixkosten",
    "probability": "probability probabilities prob chance likelihood scenarioweight "
    "scenarioprobability wahrscheinlichkeit probabilidad probabilité 概率",
}
# Columns of numbers that describe a place or a date. They are no period and no site.
_ATTRIBUTES = (
    "z alt altitude elevation height area radius range azimuth population pop capacity demand "
    "zip zipcode postcode mcc mnc lac tac objectid fid"
)
# The parts of a time that may each have a column, from the longest.
_PARTS_OF_TIME = {
    "year": "year yr jahr",
    "month": "month monat",
    "week": "week woche",
    "date": "date datum fecha 日期",
    "day": "day tag",
    "weekday": "weekday dayofweek dow wochentag",
    "hour": "hour hr hh hourofday stunde hora 小时",
    "minute": "minute min",
    "second": "second sec",
}
_CALENDAR = "year month week weekday dayofweek minute second endtime stoptime end"
# Rows that differ in one of these are parts of one cell's workload.
_SHARES = (
    f"{_PERSON} country countrycode direction service app application protocol technology rat "
    "band carrier operator sector slice"
)
_METRICS = "metric kpi measure measurement indicator variable"
# Within a longer name, as in ``shop_count``, these words may be about anything.
_VAGUE = "count value length weight"
# What map tools write for themselves, and columns that number or rank the rows.
_BOOKKEEPING = re.compile(r"streetcount|joincount|osmid|(shape|shapest|st)(len|area).*")
_NUMBERING = "id fid oid objectid rank"
_UNITS_OF_COST = (
    "km m mi ft miles meters metres kilometers kilometres ms s sec seconds min mins minutes hours "
    "hops eur usd euros dollars"
)
_KINDS_OF_FILE = (
    "instance network graph road topology grid data input trace log session matrix long wide"
)
_TOTALS = (
    "total totals grandtotal sum average summe gesamt gesamtergebnis totalgénéral totalgeneral "
    "totale totaal 合计 总计 итого"
)
_STATISTICS = "all average avg mean median min minimum max maximum"
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_UNIT = re.compile(r"[_ ](km|m|mi|ms|us|s|deg|utc|[kmgt]b|[kmg]bps|kp)$", re.IGNORECASE)

TIERS = {role: tuple(set(tier.split()) for tier in tiers) for role, tiers in _TIERS.items()}
_TERM_OF = {name: term for term, words in _TERMS.items() for name in words.split()}
_PART_OF_TIME = {name: part for part, words in _PARTS_OF_TIME.items() for name in words.split()}
_KEYS = {name for role in ("cell", "time", "source", "target") for t in TIERS[role] for name in t}
_ALL = {name for role in TIERS.keys() - {"source", "target"} for t in TIERS[role] for name in t}
_POSITIONS = {name for role in ("lon", "lat", "x", "y") for t in TIERS[role] for name in t}
_MEASURE_WORDS = {word for words in _MEASURES.values() for word in words.split()}
_KNOWN = _ALL | _KEYS | _MEASURE_WORDS


@lru_cache(maxsize=1 << 17)  # a wide table's names are each asked about several times
def plain(name: str) -> str:
    """A name without its case, spacing, punctuation and unit."""
    name = _UNIT.sub("", _BRACKETS.sub("", unicodedata.normalize("NFKC", name)))
    return re.sub(r"[\W_]", "", name.casefold())


def unit(name: str) -> str:
    """The unit in ``delay (ms)`` or ``delay_ms``, or else the name unless it says nothing."""
    if match := _BRACKETS.search(name) or _UNIT.search(name):
        return match[1]
    return "" if plain(name) in ("value", "weight", *_MEASURES) else name.casefold()


def unit_of_cost(name: str) -> str:
    """Only what is a unit: "distance" and "delay" say what a cost is, and not what it is in."""
    if match := _BRACKETS.search(name) or _UNIT.search(name):
        return match[1]
    return next((word for word in reversed(_words(name)) if word in _UNITS_OF_COST.split()), "")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _last_word(name: str) -> str:
    return "".join(_words(name)[-1:])


def is_measure(name: str, kind: str) -> bool:
    return not (set(_words(name)).isdisjoint(_MEASURES[kind].split()) or is_bookkeeping(name))


def is_vague(name: str) -> bool:
    """Whether a measure's name only hints at what it measures, unlike ``request_count``."""
    words = {word + ending for word in _words(name) for ending in ("", "s")}
    return not is_known(name) and words & _MEASURE_WORDS <= set(_VAGUE.split())


def is_bookkeeping(name: str) -> bool:
    """Whether such a column's numbers are no amounts, and so are never guessed to be."""
    return _last_word(name) in _NUMBERING.split() or bool(_BOOKKEEPING.fullmatch(plain(name)))


def is_attribute(name: str) -> bool:
    return plain(name) in _ATTRIBUTES.split()


def is_calendar(name: str) -> bool:
    return plain(name) in _CALENDAR.split()


def part_of_time(name: str) -> str | None:
    """``hour`` for such names as ``Hr`` and ``HOUR_ID``."""
    return _PART_OF_TIME.get(plain(name).removesuffix("id"))


def ends_in_time(name: str) -> bool:
    """As ``traffic_hour`` and ``load_date`` do."""
    return _last_word(name) in {*_PART_OF_TIME, "time", "period", "slot"}


def names_a_metric(name: str) -> bool:
    """Whether such a column says what each row measures."""
    return not set(_words(name)).isdisjoint(_METRICS.split())


def rank_in_time(name: str) -> int:
    return list(_PARTS_OF_TIME).index(part_of_time(name) or "year")


def is_share(name: str) -> bool:
    return not {plain(name), plain(name).removesuffix("id")}.isdisjoint(_SHARES.split())


def is_person(name: str) -> bool:
    return plain(name) in _PERSON.split()


def is_position(name: str) -> bool:
    return plain(name) in _POSITIONS


def order_of_pair(name: str) -> str | None:
    """``latlon`` or ``lonlat``, if the name says that the column holds both, and in which order."""
    found = re.search(r"(lat)(?:itude)?[\W_]*(?:lon|lng)|(?:lon|lng)[a-z]*[\W_]*lat", name.lower())
    return found and ("latlon" if found[1] else "lonlat")


def shape(name: str) -> str:
    """What ``t1`` and ``t12`` have in common."""
    return re.sub(r"\d+", "0", name)


def term_of(name: str) -> str | None:
    """The planner's term that a column of this name would hold."""
    return _TERM_OF.get(plain(name))


def is_key(name: str) -> bool:
    """Whether such a column holds ids or times, which must stay text."""
    return plain(name) in _KEYS


def has_role(name: str) -> bool:
    return plain(name) in _ALL


def is_known(name: str) -> bool:
    return plain(name) in _KNOWN


def is_generic(name: str) -> bool:
    """Whether a file's name says only what kind of table it is, as ``cell_traffic`` does."""
    usual = _KNOWN | set(_KINDS_OF_FILE.split())
    return all({word, word.removesuffix("s")} & usual for word in _words(name))


def is_statistic(name: str) -> bool:
    return plain(name) in _STATISTICS.split()


def is_total(name: str) -> bool:
    return plain(name) in _TOTALS.split()
