"""A design's nodes as a diagram, laid out from their names and their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise

from fxdetect.datapath.nodes import Node

Chain = dict[str, Node]  # by what follows the dot in the name; "" for the node that has the bare name


@dataclass(frozen=True)
class Row:
    """Nodes that share the first part of their name. A place that only other rows fill is None."""

    name: str
    lanes: int
    boxes: tuple[tuple[str, Node] | None, ...]


def stages_of(nodes: Mapping[str, Node]) -> list[list[Row]]:
    """Stages in order. The rows of one stage are alike, as features are, and share their columns."""
    stages: list[dict[str, Chain]] = []
    for stem, chain in _chains(nodes).items():
        if stages and _belongs(chain, [*stages[-1].values()][-1]):
            stages[-1][stem] = chain
        else:
            stages.append({stem: chain})
    return [_rows(stage) for stage in stages]


def _chains(nodes: Mapping[str, Node]) -> dict[str, Chain]:
    chains: dict[str, Chain] = {}
    for name, node in nodes.items():
        stem, _, part = name.partition(".")
        stems = list(chains)
        if len(stems) > 1 and stems[-2] == stem and _is_single(chains[stems[-1]]):
            # A single node between two of a chain's, as the limiter is, stands in that chain.
            chains[stem][stems[-1]] = chains.pop(stems[-1])[""]
        chains.setdefault(stem, {})[part] = node
    return chains


def _is_single(chain: Chain) -> bool:
    return list(chain) == [""]


def _belongs(chain: Chain, before: Chain) -> bool:
    if _is_single(chain) or _is_single(before):
        return chain.keys() == before.keys()
    return "" in chain and "" in before and len(chain.keys() & before.keys()) > 1


def _rows(stage: Mapping[str, Chain]) -> list[Row]:
    if all(map(_is_single, stage.values())):
        boxes = tuple((name, chain[""]) for name, chain in stage.items())
        lanes = {len(node.lanes) for _, node in boxes}
        return [Row("", lanes.pop() if len(lanes) == 1 else 0, boxes)]
    columns = _columns([*stage.values()])
    return [
        Row(
            stem,
            max(len(node.lanes) for node in chain.values()),
            tuple((part or "value", chain[part]) if part in chain else None for part in columns),
        )
        for stem, chain in stage.items()
    ]


def _columns(chains: Sequence[Chain]) -> list[str]:
    order: TopologicalSorter[str] = TopologicalSorter({part: () for chain in chains for part in chain})
    for chain in chains:
        for earlier, later in pairwise(chain):
            order.add(later, earlier)
    return list(order.static_order())
