"""The layouts of providers' station files, each as a declaration that `stations.read` follows."""

from sbgp.records.readers.agencies.ghcn import GHCN, GSOD
from sbgp.records.readers.agencies.sections import Element, Flag, Provider
from sbgp.records.readers.tables.flags import SPAN

_DEGREES = r"-?\d+\.\d+"
_ARC = r"[-+]\d+:\d\d:\d\d"

ECAD = Provider(
    header=("souid", "date", r"q \w+"),
    when="date",
    station="staid",
    label="ECA&D {}",
    about=(
        r"series of station (?P<name>.+?) *(?:,[^,\n]*)?\(STAID[:, ]*(?P<code>\d+)",
        rf"^ *(?P<code>\d+),[^,\n]*,\w\w,(?P<lat>{_ARC}),(?P<lon>{_ARC})",
    ),
    companions="stations.txt",
    other=r"souid|q \w+",
    main=("rr",),
    elements=(
        Element("rr", "mm", 10),
        Element("t[gxn]", "°C", 10),
        Element("f[gx]", "m/s", 10),
        Element("pp", "hPa", 10),
        Element("ss", "h", 10),
        Element("sd", "cm"),
        Element("hu", "%"),
        Element("qq", "W/m2"),
        Element("cc", "okta"),
        Element("dd", "deg"),
    ),
    missing=(-9999,),
    flags=(Flag("q {}", r"9([.,]0*)?"), Flag("q {}", r"1([.,]0*)?", "marked suspect")),
)

KNMI = Provider(
    header=("yyyymmdd", "stn"),
    when="yyyymmdd|hh",
    station="stn",
    label="KNMI {}",
    about=(
        rf"^[# ]*(?P<code>\d+):?[ ,]+(?P<lon>{_DEGREES})[ ,]+(?P<lat>{_DEGREES})[ ,]+-?[\d.]+[ ,]+"
        "(?P<name>.+)$",
    ),
    stem=r"neerslaggeg_(?P<name>.+)_(?P<code>\d+)",
    other="sx",
    rename={"^H$": "HH"},
    main=("rd", "rh", "rhx"),
    elements=(
        Element("rd|rhx?", "mm", 10, zero=(-1,)),  # -1 is less than half a tenth
        Element("sq", "h", 10, zero=(-1,)),
        Element("dr", "h", 10),
        Element("ev24", "mm", 10),
        Element("f[fgh]|fh(vec|x|n)|fxx?", "m/s", 10),
        Element("t[gnxd]?|t10n?", "°C", 10),
        Element("p[gnx]?", "hPa", 10),
        Element("u[gnx]?|sp", "%"),
        Element("q", "J/cm2"),
        Element("dd(vec)?", "deg", missing=(990,)),  # a variable wind
        Element("ng?", "okta", missing=(9,)),  # an invisible sky
        Element("sx", "cm", missing=(998, 999), zero=(997,)),  # codes for broken cover and drifts
    ),
    utc=True,
    summed="rh",
    day={"rd": "a KNMI rain gauge's day ends at 08 UTC on its date"},
)

DWD = Provider(
    header=("datum", "stations id", "mess datum( beginn)?"),
    when="mess datum( beginn)?",
    station="stations id",
    label="DWD {}",
    about=(
        rf"^ *(?P<code>\d+); *-?[\d.]+; *(?P<lat>{_DEGREES}); *(?P<lon>{_DEGREES}); *\d+;[ \d]*;"
        r" *(?P<name>[^;\n]+)",
    ),
    companions="*etadaten_*_{:0>5}*.txt",
    other=r"qn.*|qualitaets.*|mess datum .*|eor|struktur.*|rsk?f|.* ind( 10)?|wrtr|.*sform",
    main=("rs", "rsk", "r1", "rws 10", "rs 01", "rs 05", "mo rr", "niederschlagshoehe"),
    elements=(
        Element("rsk?|r1|rws 10|rs 0[15]|mo rr|niederschlagshoehe", "mm"),
        Element("t[mxng]k|tt( tu| 10)?|lufttemp.*", "°C"),
        Element("f[xm]?|f[fx] 10|fx 911|windgeschwindigkeit|windspitze.*", "m/s"),
        Element("n?shk? tag|(neu)?schneehoehe", "cm"),
    ),
    missing=(-999,),
    decimal_point=True,
    utc=True,
    # Only East Germany's archive, marked (MD), is known to keep to the MEZ that is stated.
    cet=(
        r"^\d+;(?P<first>\d{8});(?P<last>\d{8});.*werte in MEZ(?P<sure> \(MD\))?",
        "2000-01-01",
    ),
    day={"rsk?|niederschlagshoehe": "a DWD gauge's day starts at about 06 UTC on its date"},
)

BOM = Provider(
    header=("year", "month", "day", f"bureau of meteorology station number|{SPAN}"),
    when="year|month|day",
    station=".*station number",
    other="product code|quality",
    main=("rainfall amount",),
    elements=(Element("rainfall amount", "mm"), Element(".* temperature", "°C")),
    rename={r" ?\W(millimetres|Degree C)\W$": ""},
    span=SPAN,
    day={"rainfall amount": "a Bureau of Meteorology gauge's day ends at 09:00 on its date"},
)

USGS = Provider(
    header=("site", "site no", "date(time)?", r"(\w+ )?\d{5}( \w+)?"),
    when="date(time)?|tz cd",
    station="site no",
    other=".* cd",
    rename={
        " ": "_",
        r"^(\d+|X)_(?=\d{5})": "",  # the number of the time series, which differs between gauges
        "_00003$|_mean$|(?<=00045)_00006$": "",
        "_00001$": " max",
        "_00002$": " min",
        "^00060": "discharge",
        "^00065": "gage height",
        "^00045": "precipitation",
        "^00010": "temperature",
    },
    main=("discharge",),
    elements=(
        Element("discharge.*", "ft3/s", zero=("ZFl",)),
        Element("gage height.*", "ft"),
        Element("precipitation.*", "inch"),
        Element("temperature.*", "°C"),
    ),
    missing=(-999999,),
    counted="Bkw|Dis|Dry|Eqp|Fld|Ice|Mnt|Pmp|Pr|Rat|Ssn|Tst|ZFl|[*]+",
    flags=(Flag("{} cd", "P.*|.*(:e|[<>]).*", "provisional, estimated or only a bound", False),),
)

USGS_PEAKS = Provider(
    header=("peak", "site no", "peak dt", "peak va"),
    when="peak dt",
    station="site no",
    other=".* (cd|tm|dt)|year last pk",
    rename={"^peak.va$": "discharge", "^gage.ht$": "gage height"},
    main=("discharge",),
    elements=(Element("discharge", "ft3/s"), Element(".*gage.*", "ft")),
    flags=(
        Flag("peak cd", r".*\b7\b.*", "from before the record (code 7, historic)", doubt=True),
        Flag("peak cd", r".*\b[3-68C]\b.*", "regulated, altered or only a bound", False),
    ),
    year_starts=10,
)

GRDC = Provider(
    header=("yyyy", "yyyy mm dd", "hh mm", "value|original"),
    when="yyyy mm dd",
    label="GRDC {}",
    about=(
        r"GRDC-No\.:[ ,]*(?P<code>\d+)",
        r"^# Station:[ ,]*(?P<name>.+)",
        rf"^# Latitude.*:[ ,]*(?P<lat>{_DEGREES})",
        rf"^# Longitude.*:[ ,]*(?P<lon>{_DEGREES})",
    ),
    stem=r"(?P<code>\d+)(_Q_.*)?",
    other="hh mm|flag",
    main=("value", "original"),
    elements=(Element(".*", "m3/s"),),
    missing=(-999, -9999),
    flags=(
        Flag("flag", r"99(\.0*)?", "that the provider advises against", says="not recommended"),
    ),
    decimal_point=True,
)

NDBC = Provider(
    header=("yy", "yy(yy)?", "mm", "dd", "hh", "wvht|wspd"),
    when="yy(yy)?|mm|dd|hh|mn",
    stem=r"(?P<code>\d{5}|[a-z]{4}\d)([a-z\d]\d{4})?",
    other="gtime",
    rename={"^WD$": "WDIR", "^BARO?$": "PRES"},
    elements=(
        Element("wdir|mwd|gdr", "deg", missing=(999,)),  # 99 is a direction, and 999 a pressure
        Element("pres", "hPa", missing=(9999,)),
        Element("wspd|gst", "m/s", missing=(99,)),
        Element("wvht", "m", missing=(99,)),
        Element("[ad]pd", "s", missing=(99,)),
        Element("[aw]tmp|dewp", "°C", missing=(99, 999)),
        Element("tide", "ft", missing=(99,)),
        Element(".*", missing=(99, 999, 9999)),
    ),
    missing=("MM",),
    utc=True,
)

PROVIDERS = (ECAD, KNMI, DWD, BOM, USGS, USGS_PEAKS, GRDC, NDBC, GSOD, GHCN)
