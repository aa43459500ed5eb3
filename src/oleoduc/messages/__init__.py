"""What the program says: templates with typed values, put into a language and a system of units at the edge."""

from oleoduc.messages.message import (
    Message,
    Value,
    all_of,
    amount,
    at,
    capitalised,
    counted,
    either,
    joined,
    lines_of,
    message_of,
    say,
    say_as,
    sentence,
    some,
    verbatim,
)

__all__ = [
    "Message",
    "Value",
    "all_of",
    "amount",
    "at",
    "capitalised",
    "counted",
    "either",
    "joined",
    "lines_of",
    "message_of",
    "say",
    "say_as",
    "sentence",
    "some",
    "verbatim",
]
