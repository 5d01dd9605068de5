"""The words by which a note shows its subject, in the languages of most coasts, and those that are harmless.

Words in the Latin script are in lower case and without accents. Others are matched anywhere, as written.
"""

import re

from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.vocabulary import compile_words


def _join(latin_words: re.Pattern[str], other_scripts: str) -> re.Pattern[str]:
    return re.compile(f"{latin_words.pattern}|{other_scripts}")


CLOCK = _join(
    compile_words(
        r"times? timestamps? timing stamp\w* clocks? timezone zone tz datetimes? meridian",
        r"\w*zeit(?:en|angabe\w*|stempel\w*|zone|basis|bezug|punkte?)? uhr\w* \w*tijd(?:en|stip\w*|zone)?",
        r"\w*klok\w* klock\w* klukk\w* \w*tid(?:en|er|ene|erna)? tids\w+ tim(?:i|ar?|inn|abelti|asetning\w*)",
        r"hor(?:as?|arios?|es|aires?|odat\w+|loge) heures? or(?:a|e|ari\w*|ologio|ele) reloj relogio",
        r"\w*aika\w* \w*ajat \w*ajassa kello\w* kella\w+ aeg \w+aeg laik\w+ czas\w* godzin\w* cas",
        r"vrijeme vremen\w* saat\w* zaman\w* waktu jam masa gio oras",
    ),
    "時刻|時間|日時|时间|时刻|시간|시각|врем|часов|ώρα|ώρες|χρόν|وقت|توقيت|שעון|เวลา",
)
DURATION = compile_words(
    r"time.?(?:series|steps?|intervals?|resolution|span|range|period|coverage|mean|averag\w+|domain|bounds)",
    r"(?:real|lead|run|over|long|first|last|any|each|this|that|same|the_whole|of_the).?time",
    r"(?:\d+|one|two|three|six|half|an|per|each|every|the|cada|chaque|ogni|tres|trois|elk|por|par)"
    r".?(?:hours?|horas?|heures?|or[ae]|saat\w*|godzin\w*|jam|timer?)",
    r"(?:office|opening|business|working)_hours (?:utm|surf|coastal|economic|exclusion|lease|wind)_zone",
    r"(?:\d+|several|many|few|at_all)_times echtzeit sann?tid realtid altid \w*laufzeit",
)
"""These have a word for time, but are not about the clock."""
ORIGIN = compile_words(r"epo[cq]\w+ origin elapsed se[ck][ou]nd\w* segundos? sekunt\w+")
BEARING = _join(
    compile_words(
        vocabulary.DIRECTION.pattern.replace(" ", "_"),
        r"headings? azimuths? rumbos? rumos? sense \w*riktning\w* \w*suun[tnd]\w* kierun\w+ yon(?:u|ler\w*)?",
        r"\w*stefn\w+ virzien\w* krypt\w+ smj?er\w* arah huong directi[ae]\w* (?<!cf.)conven[tczs]\w+",
    ),
    "[波風风方]向|파향|풍향|방향|направлен|напрям|διεύθυν|κατεύθυν|اتجاه|כיוון|ทิศ",
)
BEARING_EXAMPLE = re.compile(
    r"\b(?:0|90|180|270|360|zero) ?(?:°|deg\w*)? ?(?:=|:|is|means|->)"
    r".*\b(?:nor[td]|east|sou?th|west|sud|[oe]st)"
)
WIND = _join(
    compile_words(
        vocabulary.WIND.pattern.replace(" ", "_"),
        vocabulary.ANEMOMETER.pattern.replace(" ", "_"),
        r"wind\w+ tuul\w+ wiatr\w* ruzgar\w* vej[ao]\w* vjet\w+ vant\w* angin",
    ),
    "風|风|풍속|바람|ветр|ветер|вітр|άνεμ|ανέμ|رياح|ลม",
)
MAST = compile_words(
    r"masts? masthead hubs?",
    r"lidar nacelle derrick (?:sensor|measur\w+|reference|instrument|ref)_(?:height|level)",
    r"z_?(?:ref|u|wind) \w*(?:mess|meet|mat|male|sensor)(?:hohe|hoogte|hojd|hoyde|hojde)",
)
UNIT = _join(
    compile_words(
        r"units unit(?=_?[:=]|_is|_of) uom scal(?:e|ed|ing) factor multipl[yi]\w* divid\w+",
        r"unidad\w* unites? unita eenhe\w+",
        r"einheit\w* enhe[td]\w* yksik\w+ jednost\w+ birim\w* eining\w* satuan",
    ),
    "単位|单位|單位|단위|единиц|μονάδ",
)
OTHER_UNITS = {
    "hs": _join(
        compile_words(
            r"(?:[cz]enti|sentti|santi|de[cszk]i|milli?|centy)m\w+ cm dm",
            r"tenths? hundredths? inch\w* fathoms?",
            r"fot fod fuss voet jalka\w* jaloissa stop(?:y|ach) pies pieds piedi pes",
        ),
        "センチ|フィート|厘米|英尺|сантиметр|дециметр|фут",
    ),
    "wind": _join(
        compile_words(r"tenths? knop\w* knob knoten solmu\w* wez\w+ hnut\w* nudos noeuds nodi beaufort"),
        "ノット|노트|узл|κόμβ",
    ),
}
"""By variable, the units other than ours."""
BAD_RECORDS = compile_words(
    r"suspect suspicious doubtful dubious questionable",
    r"erroneous invalid unreliable faulty spurious corrupt\w*",
    r"ignor\w+ disregard\w*",
    r"(?:not|never)_(?:be_|to_be_)?(?:used?|trust\w*|valid)(?!_for) struck strike.?thr\w+",
    r"adrift ashore on_deck out_of_(?:the_)?water off_station malfunction\w* bad",
    r"dudos[oa]s? errone[oa]s? invalid[oae]s? douteu\w+ errone\w* ungultig\w* fehlerhaft\w* onbetrouwba\w+",
    r"ongeldig\w* felaktig\w* ugyldig\w* sospett[oaie] suspeit[oa]s? virheelli\w+ bledn\w+ hatali",
)
ALREADY_DEALT_WITH = compile_words(
    r"no none without remov\w+ delet\w+ exclud\w+ omitt\w+ dropped filtered screened replaced blank\w* empty",
    r"nan discarded elimin\w+ supprim\w+ entfernt verwijderd remov\w+ may might liab\w+ warrant\w+",
)
"""These show that a note on bad records does not ask the reader to leave any out."""

_FUNCTION_WORDS = (
    r"a an the of in on at by for and or is are was were be been it its this these that those with as per",
    r"all each every any has have which where when also both from",
    r"given \w de del la el los las le les du des",
    r"et en un une il di della do da dos das der die den dem und im van het och og av af",
)
_OF_MEASURING = (
    r"data values? records? rows? columns? fields? files? tables? variables? parameters? measur\w+ observ\w+",
    r"record\w+ report\w+ comput\w+ calculat\w+ deriv\w+ estimat\w+ provided includ\w+ contains? sampl\w+",
    r"means? averag\w+ hourly daily monthly min mins minutes? seconds? sec days? months? years? buoys?",
    r"stations? sites? model\w* hindcast analys[ie]s forecasts? spectr\w+ synthetic name number accuracy",
    r"resolution precision range valid uncertainty quality missing available note notes see standard",
    r"datos dados donnees dati daten medi\w+",
    r"mesur\w+ misur\w+ mess\w+ registr\w+ moyen\w* mittl\w+ gemiddel\w+",
)
HARMLESS_OF_CLOCK = compile_words(
    *_FUNCTION_WORDS,
    *_OF_MEASURING,
    r"dates? format\w* iso rfc y{2,4}\w* mm\w* dd\w* hh\w* mi",
    r"mn ss am pm start\w* begin\w* end\w* stop first",
    r"last cent(?:re|er)\w* middle mid midpoint marks? refers? to corresponds? denotes? intervals? periods?",
    r"windows? bursts? acquisition duration length steps? rounded nearest deploy\w+ recover\w+ maintenance",
    r"servic\w+ calibrat\w+ creat\w+ generat\w+ export\w* download\w* process\w+ issue\w* updat\w+ sorted",
    r"order\w* ascending increasing unique regular gaps?",
    r"axis coordinate dimension reference initial\w* since",
    r"ts elapsed counts? midnight modified units? long hours? unix posix epoch",
    r"excel serial matlab datenum julian gregorian calendar decimal utc gmt gps synchroni\w+",
    r"jan\w* feb\w* mar(?:ch)? apr\w* may june? july? aug\w* sep\w* oct\w* nov\w* dec\w* fecha date datum",
    r"inicio fin final debut inizio fine beginn ende einde intervall?[eo]?",
)
HARMLESS_OF_BEARING = compile_words(
    *_FUNCTION_WORDS,
    *_OF_MEASURING,
    r"deg\w* grad\w* true clockwise (?:relative|respect|referenced)_to(?:_true|_geographic)?_north compass",
    r"(?:from|true|geographic)_north peak\w* pic[oc]* dominant principal vector energy weighted significant",
    r"surface total combined swell spread\w* frequency width",
    r"bins? sectors? maximum max zero crossing wave\w+",
    r"coards acdd board smp avg wvc (?:magnetic_)?(?:variation|declination) applied",
    r"directional sensor motion_sensor \d+_to_\d+ corrected rad\w* cf metadata sst",
)
HARMLESS_OF_UNIT = compile_words(
    *_FUNCTION_WORDS,
    *_OF_MEASURING,
    r"si metric met(?:er|re|ro)s? deg\w* titles? headers? brackets? parenthes[ei]s below above second",
    r"(?:large|small|global|regional|basin).scale",
)
