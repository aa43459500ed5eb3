"""What the user must know to judge a result."""

from dataclasses import dataclass, field

from oleoduc.messages.message import Message


@dataclass
class Notes:
    estimates: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    doubts: list[Message] = field(default_factory=list)  # limits of the model, each of which withholds a pass

    def extend(self, other: "Notes") -> None:
        self.estimates += other.estimates
        self.warnings += other.warnings
        self.doubts += other.doubts
