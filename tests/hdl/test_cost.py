"""`--cost ram` follows the core that is generated, and not the sum of the registers."""

from fxdetect.datapath.precision import Precision
from fxdetect.fixed.format import Rounding
from fxdetect.hdl.generation import machine_for
from fxdetect.sizing.cost import COST_MODELS
from tests.designs import design_of, model_of

MODEL = model_of(("A",), baseline_refresh_s=30.0, baseline_s=180.0, baseline_delay_s=120.0)


def costs(design):
    return COST_MODELS["ram"].of(design), COST_MODELS["asic"].of(design)


def ram_bits(design):
    machine = machine_for(design)
    return machine.words * machine.word_bits


def test_only_a_word_that_widens_the_ram_costs_much():
    def with_bits(**bits):
        given = {name: Precision(bits=count, rounding=Rounding.NEAREST) for name, count in bits.items()}
        return design_of(MODEL, feature=28, **given)

    plain, narrow_history, one_wide_value = (
        with_bits(),
        with_bits(theta__block=12),
        with_bits(theta__term=34, theta__step=34, theta=34),
    )
    assert ram_bits(narrow_history) == ram_bits(plain) < ram_bits(one_wide_value)
    (ram, asic), (less_ram, less_asic), (more_ram, _) = map(costs, (plain, narrow_history, one_wide_value))
    assert asic - less_asic >= 9 * 16  # nine blocks are kept
    assert ram - less_ram < 0.02 * ram
    assert more_ram - ram > 0.6 * 6 * (ram_bits(one_wide_value) - ram_bits(plain))
