"""The words of headers in English, German, Italian, French, Spanish, Portuguese and Dutch.

Words are in lower case and have no accents. One that ends in * stands for all that start so.
"""

WORDS = {
    "power": "power p pwr leistung wirkleistung potenza puissance potencia vermogen",
    "energy": "energy e energie energia",
    "ac": "ac",
    "dc": "dc",
    "ac power": "pac wac",
    "dc power": "pdc wdc",
    "ac energy": "eac",
    "made": "produ* prodott* geproduceerd* generat* generad* generac* generaz* gerad* geracao erzeug* opgewekt* "
    "opwek* opbrengst yield ertrag resa rendement output pv solar fv",
    "made counter": "gesamtertrag tagesertrag etotal etoday eday",
    "used": "consum* consom* verbrauch* gesamtverbrauch verbruik* load usage carico",
    "export": "export* esport* einspeis* eingespeist* netzeinspeisung immess* geexporteerd* teruglever* inject*",
    "import": "import* bezug bezogen* netzbezug prelev* geimporteerd* soutir*",
    "grid": "grid netz rete reseau red rede net",
    "counter": "total totale totaal gesamt cumul* accumul* lifetime counter reading zahlerstand contatore today daily",
    "voltage": "voltage volts spannung tensione tension tensao spanning",
    "current": "current strom corrente courant corriente stroom",
    "dc voltage": "vdc udc",
    "ac voltage": "vac uac",
    "dc current": "idc",
    "ac current": "iac",
    "frequency": "freq* fac",
    "irradiance": "irrad* irragg* radia* rad einstrahlung strahlung rayonnement instraling insolation",
    "global": "ghi global globale globalstrahlung slr",
    "horizontal": "horiz* orizzontale",
    "direct": "dni direct directa diretta direkt direktstrahlung beam",
    "normal": "normal normale",
    "diffuse": "dhi dif diff diffus* difusa",
    "plane": "poa gti plane tilted",
    "temperature": "temp temperatur* temperatuur t tc",
    "air": "air amb ambient* outdoor outside aria aire luft esterna exterieure",
    "air temperature": "tamb tair aussentemperatur lufttemperatur umgebungstemperatur buitentemperatuur",
    "module": "mod modul* pannello bom",  # not "panel", which is a Campbell logger's own
    "module temperature": "tmod modultemperatur",
    "wind": "wind vento vent viento",
    "speed": "speed spd velocita vitesse velocidad*",
    "wind speed": "ws windspeed windgeschwindigkeit windsnelheid",
    "": "avg average mean mittelwert* media moyenne value values active attiva actual system site plant array anlage "
    "impianto of to from the in ins im aus vom dem das zum an a al alla dalla dal nella della del di de du des la le "
    "au aux vers depuis sur desde da para na naar van uit het",
    "part": "inv inverter wechselrichter sys sensor meter",
}
"""For each group of ideas, the words that express it."""

MEANINGS = [
    ("ac_power", "power", "ac made counter"),
    ("ac_power", "energy", "ac made counter"),
    ("dc_power", "dc power", "made counter"),
    ("load_power", "used power", "ac counter"),
    ("load_power", "used energy", "ac counter"),
    ("energy_export", "export energy", "grid counter"),
    ("energy_import", "import energy", "grid counter"),
    ("dc_voltage", "dc voltage", ""),
    ("dc_current", "dc current", ""),
    ("ac_voltage", "ac voltage", "grid"),
    ("ac_current", "ac current", "grid"),
    ("frequency", "frequency", "ac grid"),
    ("poa_global", "plane", "global irradiance made"),
    ("ghi", "global", "horizontal irradiance made"),
    ("ghi", "horizontal irradiance", "made"),
    ("dni", "direct", "normal irradiance"),
    ("dhi", "diffuse", "horizontal irradiance"),
    ("temp_air", "air temperature", ""),
    ("temp_module", "module temperature", "made"),
    ("wind_speed", "wind speed", ""),
]
"""A quantity, the ideas that its header must express, and those that it may."""

TIME_WORDS = (
    "time* date* day measured ts utc epoch unix* zeit* uhrzeit datum* tag data ora orario giorno heure horodat* jour "
    "fecha hora dia tijd*"
)
END_WORDS = "end ending ende bis fine fin eind*"
