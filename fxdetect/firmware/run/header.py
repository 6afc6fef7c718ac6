"""What a firmware's header tells its callers: its macros, its enums, and the layout of its types.

The verifier calls the firmware without the header, so a fault there would show in no result. The compiler
evaluates each fact into a table, which is read from the object file, so nothing has to run.
"""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fxdetect.datapath.nodes import identifier
from fxdetect.detector.base import Design
from fxdetect.firmware.run.shared_memory import result_layout

_MARK = b"fxdetect"  # as a 64-bit word, it starts the table
_NUMBER = r"(?:U?INT\d+_C)?\(?(-?(?:0x[0-9A-F]+|\d+))[uU]?\)?"


@dataclass(frozen=True)
class _Fact:
    expression: str
    value: int
    name: str = ""  # in place of the expression, for a person
    at_least: bool = False


@dataclass(frozen=True)
class Header:
    state_bytes: int
    fault: str | None


def read_header(
    design: Design, prefix: str, text: str, generated: str, compile: Callable[[str], bytes]
) -> Header:
    """`text` holds the firmware's headers, and `compile` turns C into an object file.

    A name that the headers lack is no fault: an older firmware has fewer, and no caller can misread one.
    """
    words = set(re.findall(r"\w+", re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text)))
    facts = [
        fact
        for fact in _facts(design, prefix, generated)
        if words.issuperset(
            re.findall(rf"\b(?:{prefix.upper()}_[A-Z0-9_]+|{prefix}_reading_t)\b", fact.expression)
        )
    ]
    mark = int.from_bytes(_MARK, "little")
    expressions = [f"INT64_C({mark})", f"sizeof({prefix}_state_t)", *(fact.expression for fact in facts)]
    content = compile(
        f'#include "{prefix}.h"\n#include <stddef.h>\n#include <stdint.h>\n'
        "extern const int64_t fxdetect_facts[];\nconst int64_t fxdetect_facts[] = {\n"
        + "".join(f"    (int64_t)({expression}),\n" for expression in expressions)
        + "};\n"
    )
    # The mark is also the start of the table's own name, which no zero bytes of a size follow.
    start = next(found.end() for found in re.finditer(_MARK + rb"(?s:(?=.{4}\0{4}))", content))
    state_bytes, *values = struct.unpack_from(f"<{len(facts) + 1}q", content, start)
    for fact, value in zip(facts, values, strict=True):
        if value < fact.value if fact.at_least else value != fact.value:
            return Header(state_bytes, _fault(prefix, fact, value))
    return Header(state_bytes, None)


def _fault(prefix: str, fact: _Fact, value: int) -> str:
    if fact.expression.endswith(("_DESIGN_ID", "_HARDWARE_ID")):
        return (
            f"the firmware was made from another design: {fact.expression} is 0x{value:08X}, "
            f"and this design is 0x{fact.value:08X}"
        )
    return (
        f"the header {prefix}.h misleads its callers: {fact.name or fact.expression} is {value}, "
        f"and must be {'at least ' * fact.at_least}{fact.value}"
    )


def _facts(design: Design, prefix: str, generated: str) -> Iterator[_Fact]:
    upper, period = prefix.upper(), design.result_clock.period
    own = {"DESIGN_ID": design.id, "CHANNELS": len(design.acquisition.channels), "FRAMES_PER_RESULT": period}
    own |= {f"NODE_{identifier(name).upper()}": number for number, name in enumerate(design.nodes)}
    named = {f"{upper}_{name}": value for name, value in (own | {"NODES": len(design.nodes)}).items()}
    for name, value in (named | _named_numbers(upper, generated) | named).items():
        # Programmable firmware may have been generated for another patient.
        if design.hardware_id is None or name != f"{upper}_DESIGN_ID":
            yield _Fact(name, value)

    most = f"{upper}_MAX_RESULTS"
    for frames in (1, 0, period - 1, period, period + 1, 2 * period - 1, 2 * period + 1, 1000 * period + 1):
        yield _Fact(f"{most}({frames})", frames // period + 1, at_least=True)
    yield _Fact(f"{most}({(1 << 30) + 1})", ((1 << 30) + 1) // period + 1, at_least=True)
    # Brackets that were lost show only beside other operators.
    for written, plain in (
        (f"{most}({9 * period} + {7 * period})", f"{most}({16 * period})"),
        (f"9 * {most}({period})", f"9 * ({most}({period}))"),
    ):
        yield _Fact(f"({written}) - ({plain})", 0, f"the difference between {written} and {plain}")

    sample, result, layout = f"{prefix}_sample_t", f"{prefix}_result_t", result_layout(design)
    yield _Fact(f"sizeof({sample})", design.sample_format.bits // 8)
    yield _Fact(f"({sample})-1", -1)
    yield _Fact(f"sizeof({result})", layout.itemsize)
    for name, (word, offset, *_) in (layout.fields or {}).items():
        field, ends = f"(({result} *)0)->{identifier(name)}", design.nodes[name].range
        yield _Fact(f"offsetof({result}, {identifier(name)})", offset)
        yield _Fact(f"sizeof({field})", word.itemsize, f"the size of the result's {name}")
        for end in (ends.lo, ends.hi):
            yield _Fact(f"(__typeof__({field})){end}", end, f"{end} in the type of the result's {name}")

    reading = f"{prefix}_reading_t"
    members = re.search(rf"typedef struct \{{([^}}]*)\}} {reading};", generated)
    for place, name in enumerate(re.findall(r"int64_t (\w+);", members[1]) if members else ()):
        field = f"(({reading} *)0)->{name}"
        yield _Fact(f"offsetof({reading}, {name})", 8 * place)
        yield _Fact(f"sizeof({field})", 8, f"the size of the reading's {name}")
        yield _Fact(f"(__typeof__({field}))-1 < 0", 1, f"whether the reading's {name} is signed")


def _named_numbers(upper: str, header: str) -> dict[str, int]:
    """The plain macros and the enums of a generated header. Those about the state are the firmware's own."""
    header = re.sub(r"(?s)/\*.*?\*/", "", header)
    numbers = {
        name: int(value, 0) for name, value in re.findall(rf"(?m)^#define ({upper}_\w+) {_NUMBER} *$", header)
    }
    for members in re.findall(r"\benum\b[^{;]*\{([^}]*)\}", header):
        number = -1
        for name, given in re.findall(rf"({upper}_\w+)(?: = {_NUMBER})?", members):
            numbers[name] = number = int(given, 0) if given else number + 1
    return {name: value for name, value in numbers.items() if not name.startswith(f"{upper}_STATE")}
