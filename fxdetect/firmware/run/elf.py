"""What the emulator needs from a linked 32-bit ELF file."""

import io
import re
from dataclasses import dataclass

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import ARMAttributesSection, SymbolTableSection

from fxdetect.errors import InputError, option

MAX_BYTES = 256 << 20

# By Tag_CPU_arch. The emulator has no Armv8.1-M core, so such code gets the nearest.
_CORES = {10: "m3", 11: "m0plus", 12: "m0plus", 13: "m4", 16: "m23", 17: "m33", 21: "m33"}
_ARMV8_1_M, _FPV5 = 21, (7, 8)


@dataclass(frozen=True)
class LoadSegment:
    address: int
    size: int
    content: bytes  # the rest is zeros


@dataclass(frozen=True, kw_only=True)
class Image:
    target: str  # the chip that it was built for, or the nearest
    beyond: str | None  # what it was built for, if the target lacks some of those instructions
    segments: tuple[LoadSegment, ...]
    symbols: dict[str, int]
    flash_bytes: int
    static_ram_bytes: int


def read_image(content: bytes) -> Image:
    """Raises an InputError whose message lacks the file's name."""
    try:
        return _image(ELFFile(io.BytesIO(content)))
    except InputError:
        raise
    except Exception as error:  # pyelftools raises all kinds for a damaged file
        raise InputError(f"is damaged, or not an ELF file ({error})") from None


def _image(elf: ELFFile) -> Image:
    machine = elf["e_machine"]
    if machine not in ("EM_ARM", "EM_RISCV") or elf.elfclass != 32 or not elf.little_endian:
        raise InputError(
            f"is not for a 32-bit Cortex-M or RISC-V; check host sources with {option('firmware')}"
        )
    if elf["e_type"] != "ET_EXEC":
        raise InputError("is not a linked executable; link it first")
    loaded = [segment for segment in elf.iter_segments("PT_LOAD") if segment["p_memsz"]]
    if sum(max(segment["p_memsz"], segment["p_filesz"]) for segment in loaded) > MAX_BYTES:
        raise InputError(f"takes over {MAX_BYTES >> 20} MB of memory, which is the limit")
    sections = list(elf.iter_sections())
    allocated = [section for section in sections if section["sh_flags"] & SH_FLAGS.SHF_ALLOC]
    target, beyond = _riscv_core(elf) if machine == "EM_RISCV" else _arm_core(elf)
    return Image(
        target=target,
        beyond=beyond,
        segments=tuple(LoadSegment(s["p_vaddr"], s["p_memsz"], s.data()[: s["p_memsz"]]) for s in loaded),
        symbols={
            symbol.name: symbol["st_value"]
            for section in sections
            if isinstance(section, SymbolTableSection)
            for symbol in section.iter_symbols()
            if symbol["st_shndx"] != "SHN_UNDEF"
        },
        flash_bytes=sum(s["sh_size"] for s in allocated if s["sh_type"] != "SHT_NOBITS"),
        static_ram_bytes=sum(s["sh_size"] for s in allocated if s["sh_flags"] & SH_FLAGS.SHF_WRITE),
    )


def _arm_core(elf: ELFFile) -> tuple[str, str | None]:
    section = elf.get_section_by_name(".ARM.attributes")
    tags = {
        attribute.tag: attribute.value
        for vendor in (section.iter_subsections("aeabi") if isinstance(section, ARMAttributesSection) else ())
        for scope in vendor.iter_subsubsections()
        for attribute in scope.iter_attributes()
    }
    architecture = tags.get("TAG_CPU_ARCH", 13)
    if tags.get("TAG_CPU_ARCH_PROFILE", ord("M")) in (ord("A"), ord("R")):
        return "cortex-m4", "a Cortex-A or Cortex-R"
    core = _CORES.get(architecture, "m4")
    # An M7 has an M4's architecture, so only its name or its FPU tells it apart.
    named = re.sub("_", "-", str(tags.get("TAG_CPU_NAME"))).lower() == "cortex-m7"
    recorded = any(b"-mcpu=cortex-m7" in _data(elf, name) for name in (".debug_str", ".GCC.command.line"))
    if core == "m4" and (named or recorded or tags.get("TAG_VFP_ARCH", tags.get("TAG_FP_ARCH")) in _FPV5):
        core = "m7"
    return f"cortex-{core}", "Armv8.1-M, as a Cortex-M55 or M85" if architecture == _ARMV8_1_M else None


def _riscv_core(elf: ELFFile) -> tuple[str, str | None]:
    found = re.search(rb"rv32\w+", _data(elf, ".riscv.attributes"))
    more = found and re.search(rb"_([fdqvb]\d|z[bk]|zc[bm]|zicond|x)", found[0])
    return "rv32imc", found[0].decode() if found and more else None


def _data(elf: ELFFile, name: str) -> bytes:
    section = elf.get_section_by_name(name)
    return bytes(section.data()) if section else b""
