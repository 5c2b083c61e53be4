"""Parameters: key=value words on the command line and in par= files."""

import builtins
import re
import warnings
from collections.abc import Sequence
from typing import Any, TypeVar, overload

from shearsplit import limits
from shearsplit.cli.selfdoc import Parameter
from shearsplit.errors import InputError, require_choice, require_positive, require_within
from shearsplit.formats.rsffiles import header
from shearsplit.formats.tables.text import read_lines

T = TypeVar("T")
_TRUTH = dict.fromkeys(("y", "yes", "1", "true"), True) | dict.fromkeys(
    ("n", "no", "0", "false"), False
)


class Par:
    """A program's parameters, with the getters of m8r's Par. The last value of a key wins.

    A value that its line among the `declared` does not allow is refused at once, whether or not
    the program goes on to use it.
    """

    def __init__(self, arguments: Sequence[str], declared: Sequence[Parameter] = ()) -> None:
        self._declared = {parameter.name: parameter for parameter in declared}
        self._ignored: set[str] = set()
        self.values: dict[str, str] = {}
        self.files: list[str] = []
        for argument in arguments:
            key, equals, value = argument.partition("=")
            if not equals:
                self.files.append(argument)
            elif key == "par":
                self.values |= _read_file(header.unquoted(value))
            else:
                self.values[key] = header.unquoted(value)
        for parameter in declared:
            if parameter.allowed and self.string(parameter.name):
                given = getattr(self, parameter.kind)(parameter.name)
                for item in given if isinstance(given, list) else [given]:
                    _require_allowed(parameter, item)

    def only_with(self, condition: str, *names: str, holds: object = ...) -> None:
        """Warn of those of the parameters `names` that are given although the condition fails.

        A condition is `table=` for a parameter that is given, `method=svd/energy` for one that has
        one of these values, or several joined by ` or `. For any other, say whether it `holds`.
        """
        self._ignore(names, not self._holds(condition, holds), f"without {condition}")

    def not_with(self, condition: str, *names: str, holds: object = ...) -> None:
        """Warn of those of the parameters `names` that are given although the condition holds."""
        self._ignore(names, self._holds(condition, holds), f"with {condition}")

    def _holds(self, condition: str, stated: object) -> builtins.bool:
        if stated is not ...:
            return bool(stated)
        terms = [term.split("=") for term in condition.split(" or ")]
        return any(
            self._setting(name) in values.split("/") if values else self.string(name)
            for name, values in terms
        )

    def _setting(self, name: str) -> str:
        """A parameter's value as text, or its default if it is not given."""
        parameter = self._declared[name]
        if parameter.kind == "bool":
            return "y" if self.bool(name, parameter.default == "y") else "n"
        return self.string(name, parameter.default)

    def _ignore(self, names: Sequence[str], ignored: builtins.bool, reason: str) -> None:
        for name in names:
            assert name in self._declared, f"{name} is not declared"
            if ignored and self.string(name) and name not in self._ignored:
                self._ignored.add(name)
                warnings.warn(f"{name}= has no effect {reason}, and is ignored", stacklevel=1)

    @overload
    def string(self, name: str) -> str | None: ...
    @overload
    def string(self, name: str, default: str) -> str: ...
    def string(self, name: str, default: str | None = None) -> str | None:
        """A text; an empty one counts as not given."""
        return self.values.get(name) or default

    @overload
    def float(self, name: str) -> builtins.float | None: ...
    @overload
    def float(self, name: str, default: builtins.float) -> builtins.float: ...
    def float(self, name: str, default: builtins.float | None = None) -> builtins.float | None:
        """A finite number."""
        text = self.string(name)
        return default if text is None else _bounded(text, name)

    @overload
    def int(self, name: str) -> builtins.int | None: ...
    @overload
    def int(self, name: str, default: builtins.int) -> builtins.int: ...
    def int(self, name: str, default: builtins.int | None = None) -> builtins.int | None:
        """A whole number."""
        text = self.string(name)
        if text is None:
            return default
        value = header.whole_number(text, name)
        limit = {"seed": 2**63, "jobs": limits.JOBS}.get(name, limits.COUNT)
        require_within(f"{name}=", abs(value), limit)
        return value

    def floats(self, name: str) -> list[builtins.float]:
        """Numbers separated by commas; none if the parameter is not given."""
        return [_bounded(item, name) for item in self.strings(name)]

    def numbers(self) -> list[str]:
        """The names of the real-valued parameters that the program declares, and that are given."""
        kinds = "float", "floats"
        return [name for name, p in self._declared.items() if p.kind in kinds and self.string(name)]

    def strings(self, name: str) -> list[str]:
        """Texts separated by commas, or none. One in single quotes may hold commas itself."""
        text = self.string(name)
        items = (
            re.findall(r"""\s*(?:'([^']*)'\s*|([^,]*))(?:,|$)""", text + ",")[:-1] if text else []
        )
        return [quoted or bare.strip() for quoted, bare in items]

    def bool(self, name: str, default: builtins.bool) -> builtins.bool:
        """y or n."""
        text = self.string(name)
        if text is not None and text.lower() not in _TRUTH:
            raise InputError(f"{name}={text} is neither yes nor no; write {name}=y or {name}=n")
        return default if text is None else _TRUTH[text.lower()]


def _require_allowed(parameter: Parameter, value: Any) -> None:
    """Refuse a value outside the range or the choices that a parameter's description gives."""
    name, choices = parameter.name, parameter.allowed.split("/")
    if choices == [">0"]:
        require_positive(**{name: value})
    elif choices == [">=0"]:
        if value < 0:
            raise InputError(f"{name}={value:g} is negative; give zero or more")
    elif choices[-1] == "...":
        if value != int(value) or value < int(choices[0]):
            raise InputError(
                f"{name}={value:g} is not allowed; give a whole number from {choices[0]} on"
            )
    else:
        require_choice(name, value if isinstance(value, str) else f"{value:g}", choices)


def _bounded(text: str, name: str) -> float:
    """The number in a parameter's text. One that is absurdly large or small is refused."""
    value = header.number(text, name)
    if value and not 1 / limits.MAGNITUDE <= abs(value) <= limits.MAGNITUDE:
        raise InputError(
            f"{name}={text} is out of range (far too large or small); check it and its unit"
        )
    return value


def required(name: str, value: T | None) -> T:
    """The value of a parameter that has no default."""
    if value is None:
        raise InputError(f"{name}= is missing; give it, or see --help")
    return value


def side_by_side(**lists: list[float]) -> list[tuple[float, ...]]:
    """The values of list parameters, paired up."""
    if len({len(values) for values in lists.values()}) > 1:
        counts = ", ".join(f"{len(values)} in {name}=" for name, values in lists.items())
        raise InputError(f"the lists differ in length ({counts}); give one value each per layer")
    return list(zip(*lists.values(), strict=True))


def _read_file(path: str) -> dict[str, str]:
    """The parameters of a par= file, which may have # comments and spaces around = and commas."""
    values: dict[str, str] = {}
    for line in read_lines(path):
        parts = line.split('"')
        for index in range(0, len(parts), 2):  # the parts outside quotes
            code, comment, _ = parts[index].partition("#")
            parts[index] = re.sub(r"\s*([=,])(?:\s+(?!\w+\s*=))?", r"\1", code)
            if comment:
                del parts[index + 1 :]
                break
        values |= header.parse('"'.join(parts))
    return values
