"""What engineers call each column, in English and French."""

import re
import unicodedata
from functools import cache
from itertools import product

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


def _qualified(names: str, qualifiers: str) -> list[str]:
    pairs = list(product(names.split(), qualifiers.split()))
    return [*map("_".join, pairs), *(f"{qualifier}_{name}" for name, qualifier in pairs)]


_ALONG = "sta stn ch measure odometer log_distance log_dist abs_distance absolute_distance"  # not a message
_POSTS = "chainage pk kp km mp milepost mile_post mile station stationing distance dist abscisse"  # not a message
_PLACES = f"{_ALONG} {_POSTS}"
_LEVELS = "elevation elev el altitude alt cote z level niveau height"  # not a message
_OF_PIPE = "pipe top_of_pipe top centreline centerline cl invert tube conduite canalisation axe gs"  # not a message
_OF_GROUND = "ground surface terrain natural_ground tn sol terrain_naturel"  # not a message
# These give way to all the names above, and within each key to those of an earlier list.
_FURTHER = {  # not a message
    "chainage": [[*_ALONG.split(), "engineering_station", "survey_station"]],
    "elevation": [
        [*_qualified(_LEVELS, _OF_PIPE), "top_of_pipe"],
        ["ele", "el", "reduced_level", "niveau", "rl", "point_z", "z_coord", "coord_z", "orthometric_height"],
        _qualified(_LEVELS, _OF_GROUND),
    ],
    "x": [["easting", "east", "est", "e", *_qualified("x easting", "utm lambert point coord coordinate")]],
    "y": [["northing", "north", "nord", "n", *_qualified("y northing", "utm lambert point coord coordinate")]],
    "latitude": [["lat", *_qualified("lat latitude", "wgs84 wgs_84 gps dd deg dms")]],
    "longitude": [["lon", "long", "lng", *_qualified("lon long longitude", "wgs84 wgs_84 gps dd deg dms")]],
    "from": [["begin", *_qualified(_PLACES, "begin beg beginning start from debut de us upstream")], _PLACES.split()],
    "to": [_qualified(_PLACES, "end ending to fin a ds downstream")],
    "length": [
        [
            "longueur",
            "len",
            "lgth",
            "l",
            *_qualified("length len lgth longueur", "joint jt pipe section segment tube du_tube"),
        ]
    ],
    "wall": [
        [
            "w_t",
            "thk",
            "wall_thk",
            *_qualified("wt wall wall_thickness thickness epaisseur", "nominal nom nominale pipe"),
        ]
    ],
    "outside_diameter": [["o_d", *_qualified("od outside_diameter", "nominal pipe")]],
    "grade": [["pipe_grade", "material_grade"]],
    "date": [["timestamp", "time_stamp", "datetime", "date_time", "horodatage", "date_heure", "date_et_heure"]],
    "hour": [["time"]],
}
_KILOMETRES = re.compile(r"(?:^|_)(?:pk|kp|km|kilomet[a-z]+)(?:_|$)")
_MILES = re.compile(r"(?:^|_)(?:milepost|mp|miles?)(?:_|$)")
_REMARKS = ("note", "comment", "remark", "remarque", "observation", "description")
_NUMBERING = re.compile(r"(?:joint|weld|girth_weld|heat|pipe)_(?:no|nr|number|id)")
OWN, USUAL, LOOSE, FURTHER = range(4)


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
    further = {name: rank for rank, names in enumerate(_FURTHER.get(key, ()), start=FURTHER) for name in names}
    return further | dict.fromkeys(loose.split(), LOOSE) | dict.fromkeys(usual.split(), USUAL) | {folded(key): OWN}


def implied_unit(name: str) -> str:
    """That which a name such as "PK" states by itself."""
    return "km" if _KILOMETRES.search(name) else "mi" if _MILES.search(name) else ""


def is_remark(name: str) -> bool:
    return name.startswith(_REMARKS) or bool(_NUMBERING.fullmatch(name))
