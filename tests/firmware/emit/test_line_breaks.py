from hypothesis import given
from hypothesis import strategies as st

from fxdetect.firmware.emit.line_breaks import break_lines

NAMES = st.text("abcdefgh_", min_size=1, max_size=24)
EXPRESSIONS = st.recursive(
    NAMES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "*", "&&", "<", ">>"]), inner)
        | st.builds("f({}, {})".format, inner, inner)
    ),
    max_leaves=12,
)


@given(NAMES, EXPRESSIONS)
def test_a_statement_keeps_its_tokens_and_fits(name, expression):
    line = f"    const int32_t {name} = {expression};"
    broken = break_lines(line)
    assert broken.split() == line.split()
    assert max(map(len, broken.splitlines())) <= 110


def test_a_call_breaks_between_its_own_arguments():
    first, second = f"g({'a' * 40}, {'b' * 20})", f"g({'c' * 10}, {'d' * 40})"
    assert break_lines(f"    f({first}, {second});") == f"    f({first},\n        {second});"


def test_a_long_comment_stays_one_comment_and_a_directive_one_line():
    words = " ".join(["word"] * 30)
    lines = break_lines(f"#define TEN (5 + 5) /* {words} */").splitlines()
    assert [line[:7] for line in lines] == ["/* word", " * word", "#define"]
    assert lines[1].endswith("word */")
    assert lines[2] == "#define TEN (5 + 5)"
