"""What a firmware's header tells its callers: its macros, its enums, and its types.

The verifier calls the firmware without the header, so a fault there would show in no result. The compiler
evaluates each fact into a table, which is read from the object file, so nothing has to run.
"""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from fxdetect.datapath.nodes import identifier
from fxdetect.detector.base import Design
from fxdetect.firmware.run.shared_memory import result_layout

_MARK = b"fxdetect"  # as a 64-bit word, it starts the table
_PREAMBLE = """
#include <stddef.h>
#include <stdint.h>
#ifdef __cplusplus
#define TYPE_OF_CALL(call) decltype(call)
#define IS_SAME_TYPE(a, b) __is_same(a, b)
#else
#define TYPE_OF_CALL(call) __typeof__(call)
#define IS_SAME_TYPE(a, b) __builtin_types_compatible_p(a, b)
#endif
extern const int64_t fxdetect_facts[];
"""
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
    design_id: int | None  # None if the header lacks it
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
            re.findall(
                rf"\b(?:{prefix.upper()}_[A-Z0-9_]+|{prefix}_reading_t|{prefix}_process)\b", fact.expression
            )
        )
    ]
    mark = int.from_bytes(_MARK, "little")
    own_id = f"{prefix.upper()}_DESIGN_ID"
    expressions = [f"INT64_C({mark})", f"sizeof({prefix}_state_t)", own_id if own_id in words else "-1"]
    expressions += [fact.expression for fact in facts]
    rows = "".join(f"    (int64_t)({expression}),\n" for expression in expressions)
    content = compile(f'#include "{prefix}.h"{_PREAMBLE}const int64_t fxdetect_facts[] = {{\n{rows}}};\n')
    # The mark is also the start of the table's own name, which no zero bytes of a size follow.
    start = next(found.end() for found in re.finditer(_MARK + rb"(?s:(?=.{4}\0{4}))", content))
    state_bytes, design_id, *values = struct.unpack_from(f"<{len(facts) + 2}q", content, start)
    faults = (
        _fault(prefix, fact, value)
        for fact, value in zip(facts, values, strict=True)
        if (value < fact.value if fact.at_least else value != fact.value)
    )
    return Header(state_bytes, design_id if own_id in words else None, next(faults, None))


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
    yield from _constants(design, prefix.upper(), generated)
    yield from _room_for_results(design, prefix.upper())
    yield from _types(design, prefix, generated)
    yield from _counts_of_a_call(prefix)


def _constants(design: Design, upper: str, generated: str) -> Iterator[_Fact]:
    own = {
        "DESIGN_ID": design.id,
        "CHANNELS": len(design.acquisition.channels),
        "FRAMES_PER_RESULT": design.result_clock.period,
        **{f"NODE_{identifier(name).upper()}": number for number, name in enumerate(design.nodes)},
        "NODES": len(design.nodes),
    }
    if design.takes_blanks:
        own["BLANK"] = design.sample_format.range.lo
    named = {f"{upper}_{name}": value for name, value in own.items()}
    # The design's own word comes first, and wins over the generator's.
    for name, value in (named | _named_numbers(upper, generated) | named).items():
        # Programmable firmware may have been generated for another patient.
        if design.hardware_id is None or name != f"{upper}_DESIGN_ID":
            yield _Fact(name, value)
            yield _bracketed(f"~{name}", f"~({name})")


def _room_for_results(design: Design, upper: str) -> Iterator[_Fact]:
    most, period = f"{upper}_MAX_RESULTS", design.result_clock.period
    lengths = (1, 0, period - 1, period, period + 1, 2 * period - 1, 2 * period + 1, 1000 * period + 1)
    for frames in (*lengths, (1 << 30) + 1):
        yield _Fact(f"{most}({frames})", frames // period + 1, at_least=True)
    yield _bracketed(f"{most}({9 * period} + {7 * period})", f"{most}({16 * period})")
    yield _bracketed(f"9 * {most}({period})", f"9 * ({most}({period}))")


def _bracketed(written: str, meant: str) -> _Fact:
    """Brackets that were lost show only beside other operators."""
    return _Fact(f"({written}) - ({meant})", 0, f"the difference between {written} and {meant}")


def _types(design: Design, prefix: str, generated: str) -> Iterator[_Fact]:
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


def _counts_of_a_call(prefix: str) -> Iterator[_Fact]:
    """A narrow count is cut by the caller's code, so the function itself may well take a long call."""
    process = f"{prefix}_process"
    returned = f"TYPE_OF_CALL({process}(0, 0, 0, 0))"
    yield _Fact(f"sizeof({returned})", 4, f"the size of what {process} returns", at_least=True)
    for narrow, const in product(("uint16_t", "int16_t", "uint8_t", "int8_t"), ("const ", "")):
        arguments = f"{prefix}_state_t *, {const}{prefix}_sample_t *, {narrow}, {prefix}_result_t *"
        is_narrow = f"IS_SAME_TYPE(__typeof__(&{process}), {returned} (*)({arguments}))"
        yield _Fact(
            f"{is_narrow} ? sizeof({narrow}) : 4",
            4,
            f"the size of {process}'s count of frames",
            at_least=True,
        )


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
