"""The node-breaker detail of a RAW file, which is only checked against the buses."""

from collections import Counter

from scipy.cluster.hierarchy import DisjointSet

from pmu_game.readers.raw.record import Record
from pmu_game.readers.raw.sections import Device, ends_section


def count_open_switches(substation: Device) -> int:
    """Count them, and refuse a substation in which they split a bus into two working parts."""
    nodes, switches, terminals = _lists(substation[1:])
    joined = DisjointSet(_node(node, 0) for node in nodes)
    closed = [switch for switch in switches if switch.number(5, "the status", 1) != 0]
    for switch in closed:
        joined.merge(_known_node(switch, 0, joined), _known_node(switch, 1, joined))
    parts = Counter((end.bus(0), joined[_known_node(end, 1, joined)]) for end in terminals)
    # A part with one terminal is a device that is switched off, as its own status says.
    working = Counter(bus for (bus, _), count in parts.items() if count > 1)
    for bus, count in working.items():
        if count > 1:
            raise substation[0].error(
                f"open switches in this substation split bus {bus}; save the case in bus-branch "
                "form, with a bus for each part"
            )
    return len(switches) - len(closed)


def _lists(records: list[Record]) -> list[list[Record]]:
    lists: list[list[Record]] = [[]]
    for record in records[:-1]:
        if ends_section(record):
            lists.append([])
        else:
            lists[-1].append(record)
    return lists


def _node(record: Record, index: int) -> float:
    return record.number(index, "the node number")


def _known_node(record: Record, index: int, nodes: DisjointSet) -> float:
    node = _node(record, index)
    if node not in nodes:
        raise record.error(f"the substation has no node {node:g}")
    return node
