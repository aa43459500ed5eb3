"""What engineers call each column, in English and French."""

import re
import unicodedata
from functools import cache

# A name after the bar is looser, and gives way to one before it: "distance" beside "PK" is the step between points.
_NAMES = {  # not a message
    "chainage": "pk kp km kilometre kilometres kilometer kilometers point_kilometrique kilometre_post kilometer_post "
    "kilometre_point km_post milepost mile_post mp mile miles abscisse abscisse_curviligne distance_cumulee "
    "cumulative_distance | distance station stationing",
    "elevation": "altitude alt cote z elev | height hauteur h",
    "from": "de du debut start pk_debut pk_de_debut pk_initial from_km from_pk start_km from_chainage start_chainage",
    "to": "a au fin end pk_fin pk_de_fin pk_final to_km to_pk end_km to_chainage end_chainage",
    "wall": "wall_thickness thickness wt epaisseur epaisseur_de_paroi ep",
    "outside_diameter": "od outer_diameter external_diameter diametre_exterieur diametre_externe diam_ext",
    "bore": "inside_diameter inner_diameter internal_diameter diametre_interieur diametre_interne diam_int",
    "roughness": "rugosite",
    "grade": "steel_grade nuance nuance_d_acier",
    "smys": "yield_strength limite_elastique",
    "maop": "pms mop",
    "wave_speed": "celerite celerity",
    "flow": "debit q flow_rate flowrate | capacity",
    "head": "hmt tdh total_head hauteur_manometrique hauteur_manometrique_totale | hauteur h",
    "power": "puissance puissance_absorbee shaft_power absorbed_power bhp",
    "efficiency": "rendement eff eta η",
    "npshr": "npsh_r npsh_required npsh_requis npsh_req npsh3",
    "x": "x_rad",
    "opening": "ouverture | travel course",
    "reverse_velocity": "vitesse_inverse",
    "time": "temps | t",
    "value": "valeur",
    "date": "| day jour",
    "hour": "heure",
    "speed": "vitesse vitesse_de_rotation | n",
    "pressure": "pression",
    "suction": "aspiration suction_pressure pression_d_aspiration pression_aspiration",
    "discharge": "refoulement discharge_pressure pression_de_refoulement pression_refoulement",
    "temperature": "temp",
    "demand": "demande",
    "price": "prix",
}
_KILOMETRES = re.compile(r"(?:^|_)(?:pk|kp|km|kilomet[a-z]+)(?:_|$)")
_MILES = re.compile(r"milepost|mile_post|mp|miles?")
_REMARKS = ("note", "comment", "remark", "remarque", "observation", "description")
OWN, USUAL, LOOSE = range(3)


def folded(text: str) -> str:
    """Without case, accents or punctuation.

    >>> folded(" Débit  Moyen ")
    'debit_moyen'
    """
    letters = "".join(sign for sign in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(sign))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


@cache
def names_of(key: str) -> dict[str, int]:
    """Each with how closely it fits."""
    usual, _, loose = _NAMES.get(key, "").partition("|")
    return dict.fromkeys(loose.split(), LOOSE) | dict.fromkeys(usual.split(), USUAL) | {folded(key): OWN}


def implied_unit(name: str) -> str:
    """That which a name such as "PK" states by itself."""
    return "km" if _KILOMETRES.search(name) else "mi" if _MILES.fullmatch(name) else ""


def is_remark(name: str) -> bool:
    return name.startswith(_REMARKS)
