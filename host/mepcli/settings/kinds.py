"""What kind of value a check takes, read from the check itself so that a board holds no more."""

import inspect
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mepapp.settings import fees, values

if TYPE_CHECKING:
    from mepapp.settings.values import Check


@dataclass(frozen=True)
class Kind:
    name: str  # switch, choice, whole, number, list, fees or text
    lowest: float | None = None
    highest: float | None = None
    scale: int = 1  # what a number is multiplied by, once checked
    off: bool = False  # whether 0 is taken too, for off
    choices: tuple[str | int, ...] = ()
    most: int | None = None  # items, or what text is counted in
    counted: str = "characters"
    item: "Kind | None" = None

    def __str__(self) -> str:
        """What it takes, in a few words; nothing if the setting's help has to say that."""
        match self.name:
            case "switch":
                return "true or false"
            case "choice":
                return ", ".join(map(str, self.choices))
            case "whole" | "number" if self.lowest != self.highest:
                return f"{self.lowest} to {self.highest}" + ", or 0 for off" * self.off
            case "list" | "fees":
                each = f", each {self.item}" if self.item else ""
                return f"a list of up to {self.most}{each}"
        return f"up to {self.most} {self.counted}" if self.most else ""


def kind_of(check: "Check") -> Kind:
    """A check is a function of `values`, or was made by one, whose arguments it holds on to."""
    maker, given = check.__qualname__.split(".")[0], inspect.getclosurevars(check).nonlocals
    match maker:
        case "flag":
            return Kind("switch")
        case "one_of":
            return Kind("choice", choices=given["choices"])
        case "whole":
            return Kind("whole", given["lowest"], given["highest"])
        case "scaled":
            return Kind("number", given["lowest"], given["highest"], given["scale"])
        case "off_or":
            return replace(kind_of(given["check"]), off=True)
        case "list_of":
            return Kind("list", most=given["most"], item=kind_of(given["item"]))
        case "prices":
            return Kind("list", most=values.MOST_PRICES, item=kind_of(values.price))
        case "fees":
            return Kind("fees", most=fees.MOST_FEES)
        case "secret":
            return Kind("text", most=given["longest"], counted="bytes")
    return Kind("text", most=given.get("longest"))
