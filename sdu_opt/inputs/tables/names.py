"""The usual names of columns."""

import re
import unicodedata

_CELL = (
    "cell cellid bs bsid basestation basestationid station stationid square squareid gridid "
    "enodeb enodebid enb enbid gnb gnbid eci cgi tower towerid user userid client customer "
    "zelle cella celda cellule 基站 基站编号 基站id 小区 小区编号 小区id"
)
_SITE = (
    "site siteid server serverid facility facilityid candidate standort sito sitio 站点 站点编号"
)
_NODE = "node nodeid 节点"
_NAME = "name label 名称"

# Tiers, best first. Two columns in one tier are ambiguous; a better tier wins.
_TIERS = {
    "cell": (_CELL, "id 编号", "cellname", _SITE, _NODE, "sitename", _NAME),
    "site": (_SITE, "id 编号", "sitename", _CELL, _NODE, "cellname", _NAME),
    "time": (
        "time timestamp datetime timehour timeinterval starttime periodstart epoch unixtime ts "
        "timeutc timestamputc localtime date day hour period scenario slot timeslot interval step "
        "timestep t zeit zeitstempel uhrzeit datum stunde fecha hora heure 时间 日期 小时",
    ),
    "lon": ("lon lng long longitude longitud longitudine längengrad 经度",),
    "lat": ("lat latitude latitud latitudine breitengrad 纬度",),
    "x": ("x xcoord xcoordinate posx easting",),
    "y": ("y ycoord ycoordinate posy northing",),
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
_TOTALS = "total totals grandtotal sum summe gesamt totale totaal 合计 总计 итого"
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_UNIT = re.compile(r"[_ ](km|m|mi|ms|us|s|deg|utc|[kmgt]b|[kmg]bps|kp)$", re.IGNORECASE)

TIERS = {role: tuple(set(tier.split()) for tier in tiers) for role, tiers in _TIERS.items()}
_TERM_OF = {name: term for term, words in _TERMS.items() for name in words.split()}
_KEYS = {name for role in ("cell", "time", "source", "target") for t in TIERS[role] for name in t}
_ALL = {name for role in TIERS.keys() - {"source", "target"} for t in TIERS[role] for name in t}
_KNOWN = _ALL | _KEYS | {word for words in _MEASURES.values() for word in words.split()}


def plain(name: str) -> str:
    """A name without its case, spacing, punctuation and unit."""
    name = _UNIT.sub("", _BRACKETS.sub("", unicodedata.normalize("NFKC", name)))
    return re.sub(r"[\W_]", "", name.casefold())


def unit(name: str) -> str:
    """The unit in ``delay (ms)`` or ``delay_ms``, or else the name unless it says nothing."""
    if match := _BRACKETS.search(name) or _UNIT.search(name):
        return match[1]
    return "" if plain(name) in ("value", "weight", *_MEASURES) else name.casefold()


def is_measure(name: str, kind: str) -> bool:
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return not set(words).isdisjoint(_MEASURES[kind].split())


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


def is_total(name: str) -> bool:
    return plain(name) in _TOTALS.split()
