"""Steel grades as mills write them."""

import re

from oleoduc.case.quantities.units import abridged
from oleoduc.messages import joined, say
from oleoduc.physics.wall import API_GRADES, GRADES

# The standard, the specification level and the way the pipe was made, none of which sets the yield strength.
_BESIDE = re.compile(
    r"API|SPEC|(?<![0-9])5 ?L(?::?20[0-9]{2}| 20[0-9]{2})?(?![0-9])|4[0-9](?:TH|RD|ND|ST)(?: ED(?:ITION)?)?"
    r"|(?:(?:NF|BS|DIN) )?(?:EN )?ISO ?3183(?: [123]\b|:[0-9]{4})?"
    r"|EN ?10208(?: [12]\b)?|PSL ?(?:[12]|II?\b)|GRADE|\bGR|&"
    r"|\b(?:OR|OU|AND|ET|SMLS|SEAMLESS|ER?W|[HL]F[WI]|[DHLS]?SAW[LH]?|COW[LH]?|SOUR(?: SERVICE)?|NACE(?: MR ?0175)?)\b"
)
# After the name come the delivery condition, and the service or the annex.
_GRADE = re.compile(r"\b(A ?25|[XL] ?[0-9]{2,3}|A|B)(?: ?(?:[RNQM][SOEBC]?|P|GA))?\b")


def known_grade(word: str) -> str:
    """Its name in API 5L or ISO 3183. Pipe that is certified to several grades is taken at the lowest.

    >>> known_grade("API 5L Gr. X-52 PSL2"), known_grade("L450MB"), known_grade("B/X42")
    ('X52', 'L450', 'B')
    """
    text = " ".join(_BESIDE.sub(" ", " ".join(re.split(r"[-\s_.,;/()\u2013]+", word[:200].upper()))).split())
    names = [name.replace(" ", "") for name in _GRADE.findall(text)]
    if not names or _GRADE.sub("", text).strip() or not GRADES.keys() >= set(names):
        unknown = say('unknown API 5L grade (for another steel, give smys in its place) "{word}"', word=abridged(word))
        raise ValueError(joined([unknown, say("use one of {names}", names=joined(API_GRADES))], "; "))
    return min(names, key=GRADES.__getitem__)
