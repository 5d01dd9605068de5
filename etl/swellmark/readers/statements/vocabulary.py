"""The words by which a clause shows its subject, in English and the languages of the main producers.

They are in lower case and without accents, as `Clause.text` is.
"""

import re


def compile_words(*alternatives: str) -> re.Pattern[str]:
    """Compile patterns, parted by blank space, to match as whole words. In them, `_` stands for a space."""
    patterns = " ".join(alternatives).split()
    return re.compile(rf"(?<![a-z0-9])(?:{'|'.join(patterns).replace('_', ' ')})(?![a-z0-9])")


TIME = compile_words(
    r"times? timestamps? stamps? date(?:time)?s? clocks? hours? timezone epoch",
    r"horas? horarios? fechas? tiempos? heures? horaires? temps ora ore orari\w* tempo",
    r"\w*zeit\w* datum_?(?:en_)?tijd \w*tijd\w* tid\w* \w+tid",
)
WAVE = compile_words(
    r"waves? seas? surf sea_?state",
    r"olas? oleaje houles? vagues? golf\w* golven wellen?\w* seegang\w* ond[ae]s? ondoso bolge\w*",
)
WAVE_HEIGHT = compile_words(
    r"h_?s h_?m[0o] h_?sig\w* swh wvht vhm0 h1/3 h13 (?:waves?|significant|sig\.?)_(?:heights?|ht|hgt)",
    r"waveheights? heights?_of_(?:the_)?waves? golfhoogte\w* wellenhohe\w* bolgehoyde\w*",
    r"(?:alturas?|hauteurs?|altezz[ae])_(?:de\w*_|d.)?(?:la_)?(?:signif\w*|ol[ae]\w*|houle|vague\w*|ond\w+)",
)
HEIGHT = compile_words(r"heights? alturas? hauteurs? hoogten?s? hohen? altezz[ae] hoyder?")
PERIOD = compile_words(r"\w*period\w* tp tz tm tm0[12] t02")
DIRECTION = compile_words(
    r"dirs? directions? mwd wdir mdir pdir bearings? wave_headings? angles? theta\w?",
    r"direcc\w* direc(?:ao|oes) direzion[ei] \w*richtung\w* \w*richting\w* \w*retning\w*",
)
WIND = compile_words(
    r"winds? wind(?:speed|snelheid|geschwindigkeit|richt|dir|mess|meting)\w* wspd ws u10 vientos?",
    r"vents? ventos? vind\w*",
)
ANEMOMETER = compile_words(
    r"anemom\w+ met_(?:mast|tower) windmeter windmesser wind_(?:sensor|gauge|monitor|mast)s?"
)
SPEED = compile_words(r"speeds? velocit\w+ velocidad\w* vitesses? snelhe\w+ geschwindigkeit\w* hastighet\w*")
CURRENT = compile_words(r"currents? corrientes? courants? corrent[ei]s? stroom\w* stromung\w* strom\w* tidal")
OTHER_THING = compile_words(
    r"depths? sensors? instruments? masts? towers? decks? platforms? anemom\w+ barom\w+",
    r"elevations? altitudes?",
    r"levels? tides? datum temperatures? pressures? distances? diameters? hull moorings? visibility grid",
    r"spacing rain\w* precipitation snow\w* ice clouds? bed seabed bathymetry coordinates eastings?",
    r"northings? ships? vessels? wavelengths? draught draft",
    r"profundidad\w* profondeur\w* profondita \w*diepte \w*tiefe \w*dybde dyp nivel niveau livello",
    r"mare[ae]s? waterstand\w* wasserstand\w* capteurs? sensore",
)
OF_A_MEASUREMENT = compile_words(
    r"resolutions? accura\w+ precision uncertaint\w+ errors? thresholds? tolerances? bins? bias rmse rounded",
    r"nearest resolucion exactitud auflosung genauigkeit resolutie nauwkeurigheid risoluzione",
)
"""Words that make a unit that of a property of the measurement, and not of the values."""
OTHER_WAVE_PARAMETER = re.compile(
    r"\b(?:max\w*\.?|highest|crest|individual|swell|wind.(?:sea|wave)s?) (?:wave )?(?:heights?|hs|hm0)\b"
    r"|\bh ?max\b|\b(?:directional|direction) spread\w*|\b(?:wind )?gusts?(?: speeds?)?"
    r"|\b(?:altura|hauteur|altezza) ma[xs]\w+(?: de\w* \w+)?|\bmaximale \w+"
)
WIND_SEA = re.compile(r"\bwind.?(?:sea|wave)s?\b|\bmar de viento\b|\bmer du vent\b")
"""These are waves, though they name the wind."""
ALL_VALUES = compile_words(
    r"units? uom values? data measurements? readings? everything all",
    r"unidad\w* unites? unita eenhe\w+ einheit\w* enhet\w* valor\w* valeurs? waarden werte verdier",
    r"datos dados donnees dati daten gegevens",
)
SUBJECTS = (TIME, WAVE, WAVE_HEIGHT, HEIGHT, PERIOD, DIRECTION, WIND, SPEED, CURRENT, OTHER_THING)
